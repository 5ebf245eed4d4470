# A batch is a list of the results or models that finished, by name, with its summary as an attribute.

new_batch <- function(finished, summary) {
  rows <- summary$fields$analyses
  names <- field(rows, "analysis", "")
  causes <- field(rows, "error", NA_character_)
  warn(sprintf("%s has failed: %s", names, causes)[!is.na(causes)])
  structure(finished[names[is.na(causes)]], summary = summary, class = "bartsel_batch")
}

print.bartsel_batch <- function(x, ...) {
  cat(attr(x, "summary")$text)
  invisible(x)
}

summary.bartsel_batch <- function(object, ...) {
  as_frame(attr(object, "summary")$fields$analyses)
}

as.data.frame.bartsel_batch <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  as_frame(attr(x, "summary")$fields$selections)
}
