testthat::test_check("plassor")
