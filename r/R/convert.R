# From R's values to the library's: columns as doubles, logicals and factors, and options as text.

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "bartsel_error"))
}

# Evaluates a call to the library, and gives any error of it a class.
native <- function(call) {
  tryCatch(call, error = function(error) refuse(conditionMessage(error)))
}

warn <- function(messages) {
  for (message in messages) {
    warning(warningCondition(message, class = "bartsel_warning"))
  }
}

as_column <- function(values, name) {
  if (is.list(values) && !inherits(values, "POSIXlt") || NCOL(values) > 1) {
    refuse("column \"", name, "\" holds a list or a matrix; make plain columns of it")
  }
  if (is.character(values)) {
    values <- factor(values)
  }
  if (is.factor(values)) {
    attr(values, "levels") <- enc2utf8(levels(values))
    values
  } else if (inherits(values, "POSIXt")) {
    as.double(as.POSIXct(values)) / 86400
  } else if (is.logical(values)) {
    as.logical(values)
  } else if (is.complex(values) || is.raw(values)) {
    refuse("column \"", name, "\" holds ", typeof(values), " values, which cannot be used")
  } else {
    as.double(values)
  }
}

is_path <- function(x) {
  is.character(x) && length(x) == 1 && is.null(dim(x))
}

# The columns of a matrix without names are x1, x2 and so on.
as_columns <- function(x) {
  if (is_path(x)) {
    return(enc2utf8(path.expand(x)))
  }
  if (!is.data.frame(x)) {
    x <- as.matrix(x)
    if (is.null(colnames(x))) {
      colnames(x) <- paste0("x", seq_len(ncol(x)))
    }
    x <- stats::setNames(as.data.frame(x), colnames(x))
  }
  stats::setNames(Map(as_column, x, names(x)), enc2utf8(names(x)))
}

# Each option's name and one value, as the command line would spell it. NULL leaves the default.
spelt <- function(options) {
  if (length(options) > 0 && (is.null(names(options)) || any(names(options) == ""))) {
    refuse("every option must be named, as in fdr = 0.1")
  }
  spell <- function(value, name) {
    text <- if (is.numeric(value)) vapply(value, format, "", digits = 15, scientific = FALSE, decimal.mark = ".")
    text <- if (is.null(text)) as.character(value) else text
    if (name == "split_weight" && !is.null(names(value))) paste0(names(value), "=", text) else text
  }
  texts <- Map(spell, options, names(options))
  values <- enc2utf8(as.character(unlist(texts, use.names = FALSE)))
  list(names = as.character(rep(names(options), lengths(texts))), values = values)
}

# Only the variables count: the trees find interactions by themselves.
from_formula <- function(formula, data) {
  if (length(formula) != 3) {
    refuse("the formula needs a response, as in y ~ .")
  }
  is_plain <- is.name(formula[[2]]) && identical(formula[[3]], quote(.))
  if (is_plain && (is_path(data) || as.character(formula[[2]]) %in% colnames(data))) {
    return(list(data = as_columns(data), response = as.character(formula[[2]])))
  }
  if (is_path(data)) {
    refuse("with a path as the data, the formula must be like y ~ .; choose columns with include or exclude")
  }
  terms <- stats::terms(formula, data = data, simplify = TRUE)
  if (length(attr(terms, "term.labels")) == 0 || !is.null(attr(terms, "offset"))) {
    refuse("the formula needs a predictor, and can have no offset")
  }
  # Making it again from its terms drops the variables that were subtracted.
  kept <- stats::reformulate(attr(terms, "term.labels"), formula[[2]], env = environment(formula))
  frame <- stats::model.frame(kept, data, na.action = stats::na.pass)
  list(data = as_columns(frame), response = names(frame)[1], terms = stats::delete.response(attr(frame, "terms")))
}

from_x_and_y <- function(x, y) {
  columns <- as_columns(x)
  if (is_path(y)) {
    return(list(data = columns, response = y))
  }
  if (is_path(x) || NROW(y) != NROW(x) || is.null(y)) {
    refuse("y must have one value for each row of x, or be the name of a column")
  }
  response <- utils::tail(make.unique(c(names(columns), "y"), sep = "_"), 1)
  columns[[response]] <- as_column(y, response)
  list(data = columns, response = response)
}

# A formula's data may stand second, in the place of y.
as_problem <- function(x, y, data, response) {
  if (inherits(x, "formula")) {
    from_formula(x, if (is.null(data)) y else data)
  } else {
    from_x_and_y(x, if (is.null(y)) response else y)
  }
}
