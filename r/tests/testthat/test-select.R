test_that("a formula, x and y, and a named response agree", {
  rows <- patients()
  result <- briefly(bartsel, y ~ ., data = rows)
  expect_equal(result$selected, c("dose", "site"))
  expect_identical(bartsel_json(briefly(bartsel, rows[-6], rows$y)), bartsel_json(result))
  expect_identical(bartsel_json(briefly(bartsel, rows, response = "y")), bartsel_json(result))
  expect_equal(as.data.frame(briefly(bartsel, y ~ . - age - seen, rows))$name, c("dose", "site", "smoker"))
  expect_equal(briefly(bartsel, y ~ log(dose) + age:site, rows)$selected, c("log(dose)", "site"))
  expect_equal(briefly(bartsel, unname(as.matrix(rows[1:2])), rows$y)$selected, "x1")
})

test_that("a frame's own types are honoured", {
  rows <- patients()
  rows$dose <- cut(rows$dose, 3, c("low", "mid", "high"), ordered_result = TRUE)
  rows$age[1:7] <- NA
  result <- briefly(bartsel, y ~ ., rows)
  expect_equal(as.data.frame(result)$type, c("continuous", "continuous", "categorical", "binary", "continuous"))
  expect_equal(vapply(result$variables, `[[`, 0, "missing"), c(0, 7, 0, sum(is.na(rows$smoker)), 0))
  shown <- summary(result)$variables
  expect_equal(unlist(shown[shown$name == "dose", c("from", "to")], use.names = FALSE), c("low", "high"))
})

test_that("every method's result prints, plots and writes a report", {
  pdf(NULL)
  on.exit(dev.off())
  for (method in c("consensus", "dart", "vc")) {
    result <- briefly(bartsel, y ~ ., patients(), method = method)
    expect_output(print(result), "predictors of y")
    expect_output(print(summary(result)), "dose")
    expect_silent(plot(result))
  }
  result <- briefly(bartsel, y ~ ., patients(), fdr = 0.1)
  expect_silent(plot(result, "effects"))
  page <- readLines(bartsel_report(result, tempfile()), warn = FALSE)
  expect_match(page, "bartsel(data, fdr = 0.1", fixed = TRUE, all = FALSE)
  expect_equal(bartsel_cost(y ~ ., patients(), method = "permute")$fits, 110)
})

test_that("errors and warnings have classes, and name arguments", {
  rows <- patients()
  expect_error(bartsel(y ~ ., rows, burn_in = -1), "`burn_in` must be", class = "bartsel_error")
  expect_error(bartsel(y ~ ., rows, fdrr = 0.1), "did you mean `fdr`")
  expect_error(bartsel(rows[-6], 1:3), "one value for each row")
  rows$age[3] <- -999
  expect_warning(briefly(bartsel, y ~ ., rows), "pass missing = \"-999\"", class = "bartsel_warning")
})

test_that("an interrupt ends a run that would take days, and another can follow", {
  interrupt <- function(message) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    invokeRestart("muffleMessage")
  }
  endless <- function() bartsel(y ~ ., patients(), burn_in = 1e8, trees = 1e4, threads = 1, listen = "127.0.0.1:0")
  expect_equal(tryCatch(withCallingHandlers(endless(), message = interrupt), interrupt = function(e) "ended"), "ended")
  expect_equal(briefly(bartsel, y ~ ., patients())$selected, c("dose", "site"))
})

test_that("a file is inspected, and joined to a frame", {
  rows <- transform(patients(), id = paste0("p", 1:200))
  write.csv(rows[200:11, c("id", "y")], file <- tempfile(), row.names = FALSE)
  columns <- bartsel_inspect(rows[c("id", "dose", "smoker")], join = file, response = "y")
  expect_equal(columns$role, c("ignored", "predictor", "predictor", "response"))
  expect_equal(attr(columns, "file")$rows, 190)
  expect_equal(briefly(bartsel, rows[c("id", "dose", "age")], "y", join = file)$selected, "dose")
})

test_that("old encodings and declared missing values are honoured, and only a column in use is refused", {
  rows <- patients()
  rows$town <- rep(c("Z\xfcrich", "Bern"), 100)
  rows$age <- structure(replace(rows$age, 1:7, 99), na_values = 99, class = c("haven_labelled_spss", "haven_labelled"))
  rows$notes <- I(as.list(1:200))
  expect_error(briefly(bartsel, y ~ ., rows), "holds a list")
  variables <- briefly(bartsel, y ~ ., rows, exclude = "notes")$variables
  missing <- stats::setNames(lapply(variables, `[[`, "missing"), vapply(variables, `[[`, "", "name"))
  expect_equal(missing[c("town", "age")], list(town = 0, age = 7))
})

test_that("a response whose names are in another order is warned of", {
  rows <- patients()
  expect_warning(briefly(bartsel, rows["dose"], rev(stats::setNames(rows$y, rownames(rows)))), "paired by position")
})
