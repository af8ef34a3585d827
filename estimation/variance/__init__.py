"""The variance of any statistic of the weights, and the confidence limits made from it."""
