# A model is the bytes of its file, so saveRDS keeps it whole.

new_model <- function(contents, name) {
  described <- native(.Call(C_describe_model, name, contents))
  structure(c(described, list(contents = contents)), class = "bartsel_model")
}

save_file <- function(path, contents) {
  native(.Call(C_save, enc2utf8(path.expand(path)), contents))
  invisible(path)
}

bartsel_save <- function(model, path) {
  stopifnot(inherits(model, "bartsel_model"))
  save_file(path, model$contents)
}

bartsel_load <- function(path) {
  if (!utils::file_test("-f", path)) {
    refuse(path, ": there is no such file; check the path")
  }
  new_model(readBin(path, "raw", file.size(path)), enc2utf8(path))
}

# The library spells truth words in one way, such as "yes" for "Y".
as_trained <- function(classes, model) {
  trained <- model$levels
  place <- match(model$classes, trained)
  if (anyNA(place)) {
    place <- match(substr(model$classes, 1, 1), tolower(substr(trained, 1, 1)))
  }
  factor(classes, model$classes, if (anyNA(place)) model$classes else trained[place])
}

predict.bartsel_model <- function(object, newdata, ...) {
  if (!is.null(object$terms) && !is_path(newdata)) {
    newdata <- stats::model.frame(object$terms, as.data.frame(newdata), na.action = stats::na.pass)
  }
  columns <- as_columns(newdata, in_days = isTRUE(object$takes_days))
  given <- spelt(list(...))
  predicted <- native(.Call(C_predict, object$contents, columns, given$names, given$values))
  warn(predicted$warnings)
  rows <- data.frame(predicted$numbers, check.names = FALSE)
  if (is.data.frame(newdata)) {
    row.names(rows) <- attr(newdata, "row.names")
  }
  if (length(object$classes) > 0) {
    rows$class <- as_trained(predicted$classes, object)
  }
  rows
}

print.bartsel_model <- function(x, ...) {
  cat("A bartsel model of ", x$response, " from ", length(x$predictors), " predictors.\n", sep = "")
  invisible(x)
}
