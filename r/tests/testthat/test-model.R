test_that("a model predicts new rows, also after saveRDS and from its file", {
  rows <- patients()
  model <- briefly(bartsel_fit, y ~ log(dose) + site, rows[1:150, ])
  new <- rows[151:200, c("site", "dose")]
  predicted <- predict(model, new)
  expect_gt(cor(predicted$mean, rows$y[151:200]), 0.9)
  expect_equal(row.names(predicted), row.names(new))
  expect_true(all(predict(model, new, level = 0.5)$prediction_upper < predicted$prediction_upper))
  saveRDS(model, file <- tempfile())
  expect_identical(predict(readRDS(file), new), predicted)

  plain <- briefly(bartsel_fit, y ~ ., rows)
  expect_identical(predict(bartsel_load(bartsel_save(plain, tempfile())), rows), predict(plain, rows))
  expect_error(predict(plain, new), "needs every predictor", class = "bartsel_error")
  expect_error(bartsel_load(file), "not a bartsel model")
})

test_that("classes keep the spelling of their levels", {
  rows <- patients()
  rows$y <- factor(ifelse(rows$y > 7, "Yes", "No"))
  predicted <- predict(briefly(bartsel_fit, y ~ ., rows), rows)
  expect_gt(mean(predicted$class == rows$y), 0.85)
  expect_equal(predicted$class == "Yes", predicted$probability >= 0.5)
})

test_that("a survival time, ordered classes, weights and subjects go from a formula to predictions", {
  skip_if_not_installed("survival")
  rows <- transform(patients(), days = exp(pmin(y, 11) / 4), status = 1 + (y < 11), id = rep(1:50, 4))
  model <- briefly(bartsel_fit, survival::Surv(days, status) ~ dose + site, rows, subject = "id", adjust = "age")
  expect_equal(model$predictors, c("dose", "site", "age"))
  predicted <- predict(model, rows[c("dose", "site", "age")], times = c(2, 5))
  expect_gt(cor(predicted$survival_at_5, rows$y), 0.75)
  result <- briefly(bartsel, rows[c("dose", "site", "age")], survival::Surv(rows$days, rows$status), weights = rows$id)
  expect_equal(result$selected, c("dose", "site"))
  expect_output(print(summary(result)), "concordance")

  rows$grade <- cut(rows$y, c(-Inf, 4, 9, Inf), c("low", "mid", "high"), ordered_result = TRUE)
  model <- briefly(bartsel_fit, grade ~ dose + site, rows)
  expect_equal(model$result$response$type, "ordinal")
  expect_gt(mean(as.character(predict(model, rows)$class) == rows$grade), 0.75)
})

test_that("a span of time means the same in any unit", {
  rows <- patients()
  rows$dose <- as.difftime(round(rows$dose), units = "days")
  model <- briefly(bartsel_fit, y ~ ., rows)
  in_hours <- rows
  units(in_hours$dose) <- "hours"
  expect_equal(predict(model, in_hours), predict(model, rows))
  rows$dose <- rows$seen
  expect_error(predict(model, rows), "is in dates here")
})
