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
