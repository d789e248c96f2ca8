"""The compiled searches on a graph, with their heap and their budgets."""
