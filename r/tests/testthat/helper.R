# y depends on dose and site.
patients <- function() {
  set.seed(1)
  rows <- data.frame(
    dose = runif(200, 1, 10),
    age = sample(20:80, 200, replace = TRUE),
    site = factor(sample(c("1", "2", "NA"), 200, replace = TRUE), exclude = NULL),
    smoker = sample(c(TRUE, FALSE, NA), 200, replace = TRUE),
    seen = as.Date("2025-01-01") + sample(300, 200)
  )
  rows$y <- rows$dose + 6 * (rows$site == "NA") + rnorm(200)
  rows
}

briefly <- function(analyse, ...) {
  analyse(..., chains = 2, burn_in = 100, draws = 50)
}
