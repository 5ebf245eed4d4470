# The arguments of a call, taken as lm() and glm() take them.

# The options that take a column's name, or a value for each row; and those that take several names.
row_options <- c("event", "entry", "exposure", "treatment", "weights", "subject")
list_options <- c("adjust", "include", "exclude", "categorical", "continuous")
families <- c(
  gaussian = "normal", binomial = "binary", quasibinomial = "binary", poisson = "counts", quasipoisson = "counts"
)

# Text before a data frame is a formula.
as_written <- function(first, rest, caller) {
  if (is_path(first) && is.data.frame(rest)) native(stats::as.formula(first, caller)) else first
}

# A formula or the data may be named, and the data may come first, as from a pipe. After a formula, y is the data, or
# else the family if the data is named.
given_as <- function(first, y, formula, data, caller) {
  first <- as_written(first, if (is.null(data)) y else data, caller)
  if (inherits(y, "formula") || !is.null(formula)) {
    formula <- stats::as.formula(if (is.null(formula)) y else formula, caller)
    return(list(formula = formula, table = if (is.null(first)) data else first, table_argument = "x"))
  }
  if (!inherits(first, "formula")) {
    return(list(table = if (is.null(first)) data else first, y = y))
  }
  if (is.null(data)) {
    return(list(formula = first, table = y, table_argument = "y"))
  }
  list(formula = first, table = data, family = y)
}

# Where an argument was written, which is further up if it came through the `...` of other functions.
home_of <- function(name, frame) {
  repeat {
    call <- do.call(sys.call, list(), envir = frame)
    frame <- do.call(parent.frame, list(), envir = frame)
    if (name %in% names(call) || !exists("...", frame, inherits = FALSE)) {
      return(frame)
    }
  }
}

# The arguments in the `...` of `frame`. Those for rows and columns may be written in terms of the columns of `data`.
arguments <- function(data, frame) {
  expressions <- eval(quote(eval(substitute(alist(...)))), frame)
  written <- as.character(names(expressions))
  if (sum(nzchar(written)) < length(expressions)) {
    refuse("every option must be named, as in fdr = 0.1")
  }
  names <- replace(written, written %in% c("cluster", "id"), "subject")
  value_of <- function(place) {
    expression <- expressions[[place]]
    outside <- function() eval(call("...elt", place), frame)
    columns <- intersect(all.vars(expression), if (is.list(data)) names(data))
    if (names[place] == "offset") {
      expression
    } else if (length(columns) > 0 && names[place] %in% list_options) {
      listed <- tryCatch(outside(), error = function(error) columns)
      if (is.character(listed)) listed else columns
    } else if (length(columns) > 0 && names[place] %in% c(row_options, "subset")) {
      inside <- tryCatch(eval(expression, data, home_of(written[place], frame)), error = identity)
      one_or_other(names[place], expression, inside, tryCatch(outside(), error = identity), columns)
    } else {
      outside()
    }
  }
  stats::setNames(lapply(seq_along(expressions), value_of), names)
}

# An expression of some `columns` may have a value among them, and another where it was written.
one_or_other <- function(option, expression, inside, outside, columns) {
  is_known <- function(value) !inherits(value, "error") && !is.function(value)
  if (is_path(outside) || !is_known(inside)) {
    return(if (is_known(outside)) outside else refuse(conditionMessage(inside)))
  }
  if (is_known(outside) && !identical(inside, outside)) {
    warn(paste(deparse1(expression), "is taken from the data's columns, though it has another value outside them"))
  }
  if (option == "subset") {
    inside
  } else if (is.name(expression)) {
    columns
  } else {
    structure(inside, `bartsel:from` = if (option != "weights") columns)
  }
}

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
