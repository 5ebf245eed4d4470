# From a call to a problem: its `data` as a path or a list of columns, and its `options`.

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
    if (length(states) == 1 && is.null(problem$options[["positive"]])) {
      warn(paste0("the event is \"", event, "\", as Surv() takes a factor's first level as censored"))
    }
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
  if (identical(problem$options[["family"]], "binary") && is.numeric(y) && any(y > 0 & y < 1, na.rm = TRUE)) {
    refuse("a share of cases needs its counts; write the response as cbind(cases, controls), with no weights")
  }
  if (NCOL(y) == 1) {
    return(with_column(problem, "response", y, label_of(expression)))
  }
  with_counts(problem, y, expression)
}

with_counts <- function(problem, y, expression) {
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

picked <- function(problem, subset) {
  all <- stats::setNames(seq_len(rows_in(problem)), problem$row_names)
  rows <- if (is.null(subset)) all else if (is.logical(subset)) which(subset) else all[subset]
  if (is.factor(subset) || anyNA(rows) || (is.logical(subset) && length(subset) != length(all))) {
    refuse("subset must be TRUE or FALSE for each row of the data, or the numbers or names of some")
  }
  if (length(rows) == 0) refuse("subset leaves no rows") else unname(rows)
}

# Keeps the rows that `subset` picks and `na_action` leaves.
narrowed <- function(problem, subset, na_action) {
  if (is.null(subset) && is.null(na_action)) {
    return(problem)
  }
  if (is_path(problem$data)) {
    refuse("subset and na.action need a data frame; read the file first")
  }
  rows <- picked(problem, subset)
  if (!is.null(na_action)) {
    is_used <- !matches(names(problem$data), problem$options[["exclude"]])
    is_whole <- Reduce(`&`, lapply(Filter(is.atomic, problem$data[is_used]), stats::complete.cases))
    gaps <- as_rows(list(rows = rows, gap = ifelse(is_whole[rows], 0, NA)), problem$row_names[rows])
    left <- native(match.fun(na_action)(gaps))
    problem$omitted <- attr(left, "na.action")
    rows <- left$rows
  }
  problem$data <- lapply(problem$data, rows_of, rows)
  problem$counts <- problem$counts[rows, , drop = FALSE]
  problem$row_names <- problem$row_names[rows]
  problem
}

# Which of `names` a list has, whose entries may hold commas and patterns.
matches <- function(names, entries) {
  entries <- as.character(entries)
  parts <- trimws(unlist(strsplit(setdiff(entries, names), ",", fixed = TRUE)))
  patterns <- lapply(grep("[*?]", parts, value = TRUE), function(own) grepl(utils::glob2rx(own), names))
  Reduce(`|`, patterns, names %in% c(entries, parts))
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

# `frame` is that of the call, with its `...`.
as_problem <- function(given, response, frame) {
  table <- if (is.matrix(given[["table"]])) as_table(given[["table"]]) else given[["table"]]
  options <- c(arguments(table, frame), if (!is.null(given[["family"]])) given["family"])
  options$family <- family_name(options[["family"]])
  own <- options[!names(options) %in% c("subset", "na.action")]
  # What an event or a time of entry is computed from is no predictor, unless the formula says so.
  sources <- setdiff(unlist(lapply(own, attr, "bartsel:from")), all.vars(given[["formula"]]))
  problem <- if (is.null(given[["formula"]])) {
    from_x_and_y(table, if (is.null(given[["y"]])) response else given[["y"]], own)
  } else {
    from_formula(given[["formula"]], table, own)
  }
  problem$options$exclude <- c(problem$options[["exclude"]], intersect(sources, names(problem$data)))
  for (option in row_options) {
    values <- problem$options[[option]]
    problem <- if (is.null(values) || is_path(values)) problem else with_column(problem, option, values, option)
  }
  problem$row_names <- if (is.data.frame(table)) attr(table, "row.names")
  narrowed(problem, options[["subset"]], options[["na.action"]])
}
