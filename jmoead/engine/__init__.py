"""What two or more methods share: the ask/tell base, and the two loops with their parts."""
