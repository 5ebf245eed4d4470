library(testthat)
library(bartsel)

test_check("bartsel")
