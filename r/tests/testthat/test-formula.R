quietly <- function(...) suppressWarnings(briefly(...))

study <- function() {
  set.seed(2)
  rows <- data.frame(a = runif(160, 1, 2), b = rnorm(160), c = rnorm(160), `d e` = rnorm(160), check.names = FALSE)
  rows$sex <- rep(1:2, 80)
  rows$centre <- rep(1:16, each = 10)
  rows$t <- runif(160, 1, 3)
  rows$y <- rpois(160, rows$t * exp(rows$b))
  rows$time <- rexp(160, exp(rows$b))
  rows$censored <- rbinom(160, 1, 0.2)
  rows
}

of_type <- function(result, types) with(as.data.frame(result), name[type %in% types])
candidates <- function(result) of_type(result, c("continuous", "binary", "categorical"))

# The variables of the terms that have a coefficient.
used_by <- function(fit) {
  factors <- attr(terms(fit), "factors")
  setdiff(gsub("`", "", rownames(factors)[rowSums(factors) > 0]), grep("^strata", rownames(factors), value = TRUE))
}

test_that("the predictors are the variables that lm uses", {
  rows <- study()
  outside <- rnorm(160)
  formulas <- c(
    y ~ a + b + (c < 0), y ~ ., y ~ . - a, log(y + 1) ~ ., y ~ a * b, y ~ a:b + c, y ~ (a + b + c)^2 - a:b, y ~ a / b,
    y ~ b %in% a, y ~ . + log(a), y ~ . - a + sqrt(a), y ~ I(a + b) + I(c^2), y ~ factor(sex) + scale(a), y ~ 0 + a + b,
    y ~ `d e` + a, y ~ a + outside, y ~ (.)^2 - centre, y ~ a + b - b, y ~ cut(a, 3) + (b > 0 & c > 0),
    I(y - b) ~ a + b, y ~ rows$a + b, y ~ a + b + a:b - a, y ~ (. - c - t):sex
  )
  for (formula in formulas) {
    expect_setequal(candidates(quietly(bartsel, formula, rows, method = "dart")), used_by(lm(formula, rows)))
  }
  rows$m <- cbind(u = rows$a, v = rows$b)
  expect_equal(candidates(quietly(bartsel, y ~ m + c, rows)), names(coef(lm(y ~ m + c, rows)))[-1])
  expect_equal(candidates(quietly(bartsel, rows$y ~ outside + rows$b)), c("outside", "rows$b"))
  expect_error(bartsel(y ~ ., cbind(rows[c("y", "a")], a = 1:160)), "both named")
})

test_that("and those that coxph uses", {
  skip_if_not_installed("survival")
  library(survival)
  rows <- study()
  formulas <- c(
    Surv(time, censored == 0) ~ ., Surv(time, 1 - censored) ~ . - y, Surv(event = !censored, time = time) ~ a * b,
    Surv(time, censored == 0) ~ b + strata(sex), Surv(time, censored == 0) ~ b + c + cluster(centre),
    Surv(t, t + time, censored == 0) ~ log(a) + b, Surv(time) ~ b
  )
  for (formula in formulas) {
    expect_setequal(candidates(quietly(bartsel, formula, rows, method = "consensus")), used_by(coxph(formula, rows)))
  }
})

test_that("special terms are the options that they stand for", {
  rows <- study()
  alike <- function(formula, ...) {
    wanted <- quietly(bartsel, y ~ a + b, rows, ...)
    expect_identical(quietly(bartsel, formula, rows)[c("data_hash", "effects")], wanted[c("data_hash", "effects")])
  }
  for (formula in c(y ~ a + b + (1 | centre), y ~ a + b + cluster(centre), y ~ a + survival::frailty(centre) + b)) {
    alike(formula, subject = "centre")
  }
  alike(y ~ a + b + strata(sex), adjust = "sex", categorical = "sex")
  alike(y ~ a + b + offset(log(t)), exposure = "t")
  alike(y ~ a + b + offset(log(t)), offset = log(t), family = poisson)
  expect_equal(candidates(quietly(bartsel, y ~ t + b + offset(log(t)), rows)), c("t", "b"))
  expect_false(any(c("centre", "t") %in% candidates(quietly(bartsel, y ~ . + (1 | centre) + offset(log(t)), rows))))

  model <- quietly(bartsel_fit, y ~ scale(b) + strata(sex) + offset(log(t / 2)) + (1 | factor(centre)), rows)
  doubled <- transform(rows[1:9, ], t = 2 * t)
  expect_equal(predict(model, doubled[c("b", "sex", "t")])$mean, 2 * predict(model)$mean[1:9])
})

test_that("any other term is refused with what to write", {
  rows <- study()
  refusals <- list(
    "write a, as the trees" = y ~ poly(a, 2), "write a \\+ b," = y ~ s(a, b), "write b," = y ~ splines::ns(b, df = 3),
    "write \\(1 \\| centre\\)" = y ~ a + (a | centre), "write \\(1 \\| centre\\)" = y ~ a + (1 | centre / sex),
    "one column of subjects" = y ~ a + (1 | centre) + (1 | sex), "write \\(1 \\| centre\\)" = y ~ a + Error(centre),
    "I\\(y - b\\)" = y ~ a + offset(b), "responses = " = cbind(a, b) ~ c, "needs a predictor" = y ~ 1,
    "needs a response" = ~a, "absent" = y ~ a + absent, "no column \"A\"" = y ~ . - A,
    "one value for each row" = y ~ a + pi
  )
  for (place in seq_along(refusals)) {
    expect_error(bartsel(refusals[[place]], rows), names(refusals)[place], class = "bartsel_error")
  }
  expect_error(bartsel(a ~ b, rows, family = Gamma), "transform = \"log\"")
})

test_that("counts of cases and controls are the rows that they stand for", {
  rows <- transform(study(), cases = rbinom(160, 4, plogis(2 * b)))
  grouped <- quietly(bartsel, cbind(cases, 4 - cases) ~ a + b, rows, family = binomial)
  long <- rbind(transform(rows, n = cases, cases = 1), transform(rows, n = 4 - cases, cases = 0))
  wanted <- quietly(bartsel, cases ~ a + b, long, weights = n, weights_are = "counts")
  expect_identical(grouped[c("rows", "data_hash", "effects")], wanted[c("rows", "data_hash", "effects")])
  model <- quietly(bartsel_fit, cbind(cases, 4 - cases) ~ a + b, rows)
  expect_equal(unname(fitted(model) + residuals(model)), rows$cases / 4)
})

test_that("Surv alone says which rows are events", {
  skip_if_not_installed("survival")
  library(survival)
  rows <- transform(study(), dead = 1 - censored, state = factor(censored, 1:0, c("well", "ill")))
  rows$s <- Surv(rows$time, rows$dead)
  wanted <- quietly(bartsel, rows[c("a", "b", "time", "dead")], "time", event = "dead")
  for (left in expression(Surv(time, censored == 0), s, Surv(time, state), Surv(event = dead, time))) {
    formula <- reformulate(c("a", "b"), left)
    expect_identical(quietly(bartsel, formula, rows)$data_hash, wanted$data_hash)
  }
  expect_identical(quietly(bartsel, s ~ ., rows[c("a", "b", "s")])$data_hash, wanted$data_hash)
  expect_identical(quietly(bartsel, rows[c("a", "b", "s")], "s")$data_hash, wanted$data_hash)
  named <- quietly(bartsel, Surv(event = dead, time = time) ~ b, rows)
  expect_equal(named$response[c("name", "event")], list(name = "time", event = "dead"))
  expect_warning(bartsel_cost(Surv(time, state) ~ b, rows, method = "consensus", draws = 9), "the event is \"ill\"")
  expect_error(bartsel(Surv(time, censored == 0) ~ b, rows, positive = 0), "leave out positive")
})

test_that("a table of 20,000 columns takes a formula", {
  skip_if_not_installed("survival")
  set.seed(3)
  rows <- as.data.frame(matrix(runif(30 * 20002), 30, dimnames = list(NULL, c(paste0("x", 1:20000), "time", "y"))))
  rows$dead <- 1
  count <- function(formula) length(candidates(quietly(bartsel_fit, formula, rows, trees = 1)$result))
  expect_equal(count(y ~ . - x7 - time), 19999)
  expect_equal(count(survival::Surv(time, dead) ~ .), 20001)
  expect_equal(count(reformulate(paste0("x", 1:5000), "y")), 5000)
})

test_that("subset, weights, na.action and family are taken as lm and glm take them", {
  rows <- study()
  rows$a[1:5] <- NA
  hash <- function(...) quietly(bartsel, y ~ a + b, ...)$data_hash
  expect_identical(hash(rows, subset = sex == 1 & t > 1.2), hash(subset(rows, sex == 1 & t > 1.2)))
  expect_identical(hash(rows, subset = -(1:5), weights = 1 / t), hash(rows[-(1:5), ], weights = 1 / rows$t[-(1:5)]))
  expect_identical(hash(rows, na.action = na.omit), hash(rows[-(1:5), ]))
  expect_identical(hash(rows, weights = t), hash(rows, weights = "t"))
  expect_identical(hash(poisson, data = rows), hash(rows, family = "counts"))
  expect_identical(hash(rows, adjust = ~sex), hash(rows, adjust = "se?", exclude = "c"))
  expect_identical(quietly(bartsel, "y ~ a + b", rows)$data_hash, hash(rows))
  least <- 2.9
  expect_equal(local({
    least <- 1.5
    quietly(bartsel, y ~ b, rows, subset = t > least)$rows
  }), sum(rows$t > 1.5))
  expect_error(hash(rows, subset = factor(t > 2)), "TRUE or FALSE")
  expect_equal(quietly(bartsel, rows[c("a", "b", "y")], "y", exclude = "a", na.action = na.omit)$rows, 160)
  expect_equal(unname(which(is.na(residuals(quietly(bartsel_fit, y ~ a, rows, na.action = na.exclude))))), 1:5)
  expect_identical(hash(rows, cluster = centre), hash(rows, subject = "centre"))
  for (family in list(poisson, poisson(), "poisson")) {
    expect_identical(hash(rows, family = family), hash(rows, family = "counts"))
  }
  expect_identical(quietly(bartsel, rows, y ~ a + b)$data_hash, hash(rows))
  expect_identical(quietly(bartsel, formula = y ~ a + b, data = rows)$data_hash, hash(rows))
  t <- rep(1:2, 80)
  expect_warning(bartsel_cost(y ~ a, rows, weights = t, method = "dart"), "taken from the data")
})

test_that("a column with a duty is no predictor, whether it is quoted, bare or in an expression", {
  rows <- transform(study()[c("b", "sex", "t", "time")], dead = 1, start = time / 2)
  left <- function(...) candidates(quietly(bartsel, time ~ ., rows, ...))
  expect_equal(left(event = dead, entry = start, treatment = sex), c("b", "t"))
  expect_equal(left(event = dead == 1, entry = start * 1), c("b", "sex", "t"))
  model <- quietly(bartsel_fit, y ~ b, study(), exposure = t)
  expect_equal(predict(model, study()), predict(model))
})

test_that("a factor whose order differs from the alphabet's is warned of, and predictions name the class", {
  rows <- transform(patients(), y = factor(ifelse(y > 7, "case", "control"), c("control", "case")))
  expect_warning(model <- briefly(bartsel_fit, y ~ dose + site, rows), "glm\\(\\) would take \"case\"")
  expect_equal(unique(predict(model, rows)$probability_of), "control")
  expect_silent(model <- briefly(bartsel_fit, y ~ dose + site, rows, positive = "case"))
  expect_equal(unique(predict(model, rows)$probability_of), "case")
  expect_silent(briefly(bartsel_fit, factor(y == "case", labels = c("N", "Y")) ~ dose + site, rows))
})
