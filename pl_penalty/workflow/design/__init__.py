"""What any algorithm is designed from: the request, the scaled problem and the budget."""
