library(testthat)

test_check("kedge")
