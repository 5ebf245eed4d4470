# From a call to a problem: its `data` as a path or a list of columns, and its `options`.

# The options that take a column's name, or a value for each row.
row_options <- c("event", "entry", "exposure", "treatment", "weights", "subject")
families <- c(
  gaussian = "normal", binomial = "binary", quasibinomial = "binary", poisson = "counts", quasipoisson = "counts"
)

# The arguments in `...`. As in lm(), one that has a value for each row may name the columns of `data`.
arguments <- function(data, caller, ...) {
  expressions <- eval(substitute(alist(...)))
  names <- names(expressions)
  if (length(expressions) > 0 && (is.null(names) || any(names == ""))) {
    refuse("every option must be named, as in fdr = 0.1")
  }
  names[names %in% c("cluster", "id")] <- "subject"
  dots <- environment()
  value_of <- function(place) {
    expression <- expressions[[place]]
    outside <- function() eval(call("...elt", place), dots)
    if (names[place] == "offset") {
      return(expression)
    }
    if (!names[place] %in% c(row_options, "subset") || !is.list(data) || !any(all.vars(expression) %in% names(data))) {
      return(outside())
    }
    inside <- tryCatch(eval(expression, data, caller), error = identity)
    one_or_other(expression, inside, tryCatch(outside(), error = identity))
  }
  stats::setNames(lapply(seq_along(expressions), value_of), names)
}

# An expression may have a value among the columns, and another where it was written.
one_or_other <- function(expression, inside, outside) {
  is_known <- function(value) !inherits(value, "error") && !is.function(value)
  if (is_path(outside) || !is_known(inside)) {
    return(if (is_known(outside)) outside else refuse(conditionMessage(inside)))
  }
  if (is_known(outside) && !identical(inside, outside)) {
    warn(paste(deparse1(expression), "is taken from the data's columns, though it has another value outside them"))
  }
  inside
}

# It takes what glm() does, too.
family_name <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  if (!inherits(family, "family")) {
    return(if (is_path(family) && family %in% names(families)) families[[family]] else family)
  }
  if (!family$family %in% names(families) || (family$family == "gaussian" && family$link != "identity")) {
    refuse(
      "there is no family ", family$family, " with a link of ", family$link, "; for a positive number write ",
      "transform = \"log\", and for a count family = poisson"
    )
  }
  families[[family$family]]
}

rows_in <- function(problem) {
  if (is_path(problem$data)) NA else NROW(problem$data[[1]])
}

with_column <- function(problem, option, values, name) {
  if (!identical(NROW(values), rows_in(problem))) {
    refuse(option, " must have one value for each row of the data, or be the name of a column")
  }
  name <- utils::tail(make.unique(c(names(problem$data), name), sep = "_"), 1)
  problem$data[[name]] <- values
  problem$options[[option]] <- name
  problem
}

with_survival <- function(problem, y, expression) {
  if (!sub("^m", "", attr(y, "type")) %in% c("right", "counting")) {
    refuse("only right-censored times can be used, as in Surv(time, status) or Surv(start, stop, status)")
  }
  if (!is.null(c(problem$options[["event"]], problem$options[["entry"]]))) {
    refuse("Surv() has the event and any time of entry already; leave out event and entry")
  }
  columns <- as.data.frame(unclass(y)[, , drop = FALSE])
  states <- attr(y, "states")
  if (!is.null(states)) {
    columns$status <- factor(columns$status, c(seq_along(states), 0), make.unique(c(states, "censored")))
  }
  if (length(states) < 2) {
    event <- c(states, 1)[1]
    if (!all(problem$options[["positive"]] %in% c(event, TRUE))) {
      refuse("Surv() says which rows are events; leave out positive, and write them as in Surv(time, status == 2)")
    }
    problem$options$positive <- event
  }
  options <- c(if (ncol(columns) == 3) "entry", "response", "event")
  names <- survival_names(expression, ncol(columns))
  for (place in seq_along(options)) {
    problem <- with_column(problem, options[place], columns[[place]], names[place])
  }
  problem
}

# `expression` is how the response was written.
with_response <- function(problem, y, expression) {
  if (inherits(y, "Surv")) {
    return(with_survival(problem, y, expression))
  }
  if (NCOL(y) == 1) {
    return(with_column(problem, "response", y, label_of(expression)))
  }
  is_of_counts <- NCOL(y) == 2 && is.numeric(y) && all(y >= 0 & y == round(y), na.rm = TRUE)
  if (!is_of_counts || !all(problem$options[["family"]] == "binary") || !is.null(problem$options[["weights"]])) {
    refuse(
      label_of(expression), " cannot be used: two columns are counts of cases and of controls, and take no weights. ",
      "For several responses, write bartsel(data, responses = c(\"a\", \"b\"))"
    )
  }
  problem <- with_column(problem, "response", y[, 1] / rowSums(y), c(Filter(nzchar, colnames(y)[1]), "case")[1])
  problem$counts <- y
  problem
}

# Each row becomes one for its cases and one for its controls.
unfolded <- function(problem) {
  rows <- seq_len(rows_in(problem))
  problem$data <- lapply(problem$data, rows_of, c(rows, rows))
  counts <- replace(problem$counts, is.na(rowSums(problem$counts)), 0)
  problem$data[[problem$options[["response"]]]] <- rep(c(1, 0), each = length(rows))
  problem$options$weights_are <- "counts"
  with_column(problem, "weights", as.vector(counts), "(count)")
}

rows_of <- function(values, rows) {
  if (length(dim(values)) == 2) {
    return(values[rows, , drop = FALSE])
  }
  # Without its package, a labelled column would lose its declared missing values.
  kept <- values[rows]
  attributes(kept) <- attributes(values)[setdiff(names(attributes(values)), c("names", "tsp", "dim", "dimnames"))]
  kept
}

# Keeps the rows that `subset` picks and `na_action` leaves.
narrowed <- function(problem, subset, na_action) {
  if (is.null(subset) && is.null(na_action)) {
    return(problem)
  }
  if (is_path(problem$data)) {
    refuse("subset and na.action need a data frame; read the file first")
  }
  rows <- stats::setNames(seq_len(rows_in(problem)), problem$row_names)
  if (is.logical(subset) && length(subset) != length(rows)) {
    refuse("subset must have one value for each row of the data, or be the numbers of rows")
  }
  rows <- unname(if (is.null(subset)) rows else stats::na.omit(rows[subset]))
  if (!is.null(na_action)) {
    is_whole <- Reduce(`&`, lapply(Filter(is.atomic, problem$data), stats::complete.cases))
    rows <- native(match.fun(na_action)(data.frame(rows, gap = ifelse(is_whole[rows], 0, NA))))$rows
  }
  problem$data <- lapply(problem$data, rows_of, rows)
  problem$counts <- problem$counts[rows, , drop = FALSE]
  problem$row_names <- problem$row_names[rows]
  problem
}

with_named_response <- function(problem, name) {
  times <- if (is.list(problem$data)) problem$data[[name]]
  if (inherits(times, "Surv")) {
    problem$data[[name]] <- NULL
    return(with_survival(problem, times, as.name(name)))
  }
  problem$options$response <- name
  problem
}

from_x_and_y <- function(x, y, options) {
  if (!is.null(options[["offset"]])) {
    refuse("offset needs a formula; for a count, write exposure = years in place of offset = log(years)")
  }
  problem <- list(data = if (is_path(x)) as_path(x) else as.list(as_table(x)), options = options)
  if (is_path(y)) {
    return(with_named_response(problem, y))
  }
  if (is.null(y) && !is.null(options[["responses"]])) {
    return(problem)
  }
  if (!identical(NROW(y), rows_in(problem))) {
    refuse("y must have one value for each row of x, or be the name of a column")
  }
  check_order(rownames(x), y)
  with_response(problem, y, quote(y))
}

# The formula or the predictors stand first. A formula's data may stand second, in the place of y.
as_problem <- function(x, y, data, response, caller, ...) {
  is_formula <- inherits(x, "formula")
  table <- if (!is_formula) x else if (is.null(data)) y else data
  table <- if (is.matrix(table)) as_table(table) else table
  options <- arguments(table, caller, ...)
  options$family <- family_name(options[["family"]])
  own <- options[!names(options) %in% c("subset", "na.action")]
  problem <- if (is_formula) from_formula(x, table, own) else from_x_and_y(table, if (is.null(y)) response else y, own)
  for (option in row_options) {
    values <- problem$options[[option]]
    problem <- if (is.null(values) || is_path(values)) problem else with_column(problem, option, values, option)
  }
  problem$row_names <- if (is.data.frame(table)) attr(table, "row.names")
  narrowed(problem, options[["subset"]], options[["na.action"]])
}
