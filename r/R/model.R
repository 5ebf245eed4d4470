# A model is the bytes of its file, so saveRDS keeps it whole.

new_model <- function(contents, name) {
  described <- native(.Call(C_describe_model, name, contents))
  structure(c(described, list(contents = contents)), class = "bartsel_model")
}

save_file <- function(path, contents) {
  native(.Call(C_save, as_path(path), contents))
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

trained_classes <- function(model) {
  as_trained <- function(class) c(model[["levels"]][is_level(class, model[["levels"]])], class)[1]
  vapply(model$classes, as_trained, "", USE.NAMES = FALSE)
}

frame_of <- function(model) {
  if (is.null(model[["frame"]])) {
    refuse("this model came from a file or a path, and does not hold its rows; give them to predict() as newdata")
  }
  model[["frame"]]
}

# A model of release 0.2.0 has the terms of its whole formula.
new_columns <- function(model, newdata) {
  if (is_path(newdata)) {
    if (length(model$recipe$computed) > 0) {
      refuse("this model computes ", model$recipe$computed[1], "; read the file into a data frame first")
    }
    newdata
  } else if (!is.null(model[["recipe"]])) {
    follow(model$recipe, as_table(newdata))$columns
  } else if (!is.null(model[["terms"]])) {
    stats::model.frame(model$terms, as.data.frame(newdata), na.action = stats::na.pass)
  } else {
    newdata
  }
}

predict.bartsel_model <- function(object, newdata = NULL, ..., type = NULL, interval = "none") {
  options <- list(...)
  if (!is.null(options[["na.action"]])) {
    refuse("every row is predicted, as the trees take blanks; leave out na.action")
  }
  interval <- native(match.arg(interval, c("none", "confidence", "prediction")))
  if (interval != "none" && is.null(options[["level"]])) {
    options$level <- 0.95
  }
  rows <- if (is.null(newdata)) frame_of(object) else newdata
  columns <- as_columns(if (is.null(newdata)) rows else new_columns(object, rows), isTRUE(object$takes_days))
  given <- spelt(options)
  predicted <- native(.Call(C_predict, object$contents, columns, given$names, given$values))
  table <- data.frame(predicted$numbers, check.names = FALSE)
  if (is.data.frame(rows)) {
    row.names(table) <- attr(rows, "row.names")
  }
  if (length(object$classes) > 0) {
    table$class <- factor(predicted$classes, object$classes, trained_classes(object))
    table$probability_of <- if ("probability" %in% names(table)) levels(table$class)[2]
  }
  warn(predicted$warnings)
  if (interval != "none") {
    return(with_interval(table, interval, type))
  }
  if (is.null(type)) table else of_type(table, type, object$result$response$type)
}

with_interval <- function(table, interval, type) {
  ends <- paste0(if (interval == "confidence") "credible" else "prediction", c("_lower", "_upper"))
  if (!all(ends %in% names(table)) || !all(type == "response")) {
    refuse("there is no ", interval, " interval of this kind; predict(model, newdata) has all that there are")
  }
  as.matrix(stats::setNames(table[c(names(table)[1], ends)], c("fit", "lwr", "upr")), rownames.force = TRUE)
}

# What each `type` of lm(), glm(), coxph() or a classifier gives, from the table of predictions.
of_type <- function(table, type, family) {
  named <- function(values) stats::setNames(values, row.names(table))
  columns <- function(start) {
    chosen <- as.matrix(table[startsWith(names(table), start)], rownames.force = TRUE)
    `colnames<-`(chosen, substring(colnames(chosen), nchar(start) + 1))
  }
  types <- if ("probability" %in% names(table)) {
    chance <- named(table$probability)
    both <- `colnames<-`(cbind(1 - chance, chance), levels(table$class))
    list(response = chance, link = stats::qlogis(chance), class = named(table$class), prob = both)
  } else if ("class" %in% names(table)) {
    list(response = columns("probability_"), class = named(table$class), prob = columns("probability_"))
  } else if ("median" %in% names(table)) {
    survival <- columns("survival_at_")
    hazard <- named(-log(survival[, ncol(survival)]))
    list(response = named(table$median), survival = survival, risk = hazard, lp = log(hazard))
  } else {
    mean <- named(table$mean)
    # A model from a file does not say whether it is of a count.
    list(response = mean, link = if (!is.null(family)) if (family == "continuous") mean else log(mean))
  }
  found <- types[[sub("^probs$", "prob", type)]]
  if (is.null(found)) {
    refuse("type must be one of ", paste0("\"", names(Filter(length, types)), "\"", collapse = ", "), " for this model")
  }
  found
}

print.bartsel_model <- function(x, ...) {
  cat("A bartsel model of ", x$response, " from ", length(x$predictors), " predictors.\n", sep = "")
  invisible(x)
}
