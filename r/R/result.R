# A result is the fields of result.json, with its texts as an attribute.

text_of <- function(result, form) {
  stopifnot(inherits(result, "bartsel"))
  attr(result, "texts")[[form]]
}

bartsel_json <- function(result) {
  text_of(result, "json")
}

bartsel_report <- function(result, path) {
  save_file(path, charToRaw(text_of(result, "html")))
}

print.bartsel <- function(x, ...) {
  cat(text_of(x, "text"))
  invisible(x)
}

field <- function(records, name, absent) {
  vapply(records, function(record) if (is.null(record[[name]])) absent else record[[name]], absent)
}

as.data.frame.bartsel <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  rows <- data.frame(
    name = field(x$variables, "name", ""),
    type = field(x$variables, "type", ""),
    selected = field(x$variables, "selected", NA),
    row.names = row.names
  )
  scores <- lapply(x$variables, `[[`, "scores")
  for (score in names(scores[[which.max(lengths(scores))]])) {
    rows[[score]] <- field(scores, score, NA_real_)
  }
  if (!is.null(x[["groups"]])) {
    rows$group <- field(x$variables, "group", NA_character_)
  }
  if (any(field(x$variables, "allele", "") != "")) {
    for (name in c("chromosome", "position", "allele", "other_allele", "frequency")) {
      rows[[name]] <- field(x$variables, name, if (name %in% c("position", "frequency")) NA_real_ else NA_character_)
    }
  }
  rows
}

# A column for each field of the records. Those that are `worded` may mix numbers and text.
as_frame <- function(records, worded = NULL) {
  column <- function(name) {
    values <- lapply(records, function(record) if (is.null(record[[name]])) NA else record[[name]])
    if (name %in% worded) vapply(values, format, "") else unlist(values)
  }
  as.data.frame(sapply(unique(unlist(lapply(records, names))), column, simplify = FALSE))
}

bartsel_contrasts <- function(result) {
  stopifnot(inherits(result, "bartsel"))
  as_frame(result[["contrasts"]], c("from", "to"))
}

summary.bartsel <- function(object, ...) {
  rows <- as.data.frame(object)
  rows <- rows[rows$selected | object$method == "fit", names(rows) != "selected"]
  effects <- object[["effects"]]
  if (length(effects) > 0) {
    rows <- rows[match(field(effects, "variable", ""), rows$name), c("name", "explained", "q_value")]
    rows$direction <- field(effects, "direction", "")
    for (end in c("from", "to")) {
      rows[[end]] <- vapply(effects, function(effect) format(effect[[end]], digits = 3), "")
    }
    rows$class <- if (!is.null(effects[[1]][["class"]])) field(effects, "class", "")
    size <- if (is.null(effects[[1]][["ratio"]])) "change" else "ratio"
    changes <- lapply(effects, `[[`, size)
    rows[c(size, "lower", "upper")] <- lapply(c("mean", "lower", "upper"), field, records = changes, absent = 0)
  }
  answer <- strsplit(text_of(object, "text"), "\n", fixed = TRUE)[[1]][1]
  measures <- object[["fit"]][setdiff(names(object[["fit"]]), c("folds", "scale"))]
  parts <- list(answer = answer, variables = rows, notes = object$notes, fit = unlist(measures))
  structure(parts, class = "summary.bartsel")
}

print.summary.bartsel <- function(x, ...) {
  cat(x$answer, "\n\n", sep = "")
  if (nrow(x$variables) > 0) {
    print(x$variables, digits = 3, row.names = FALSE)
  }
  if (!is.null(x$fit)) {
    cat("\nIn held-back rows: ", paste(names(x$fit), signif(x$fit, 2), collapse = ", "), "\n", sep = "")
  }
  cat("\n", paste0("- ", c(x$notes, x$advice), "\n"), sep = "")
  invisible(x)
}
