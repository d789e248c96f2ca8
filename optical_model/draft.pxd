# Compiled as it is, so that its attributes stay ordinary Python for algorithms of the user's own.
