# Compiled as it is: a mask can have thousands of bits, so it stays a Python integer.
