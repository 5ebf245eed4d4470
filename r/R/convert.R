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

# Text that claims to be UTF-8 and is not, as read.csv gives for an old file, is taken as Windows-1252.
as_utf8 <- function(text) {
  is_broken <- !validUTF8(text) & Encoding(text) != "latin1"
  text[is_broken] <- iconv(text[is_broken], "CP1252", "UTF-8", sub = "byte")
  enc2utf8(text)
}

# Why a column cannot be converted, if so. The library refuses it only if it is used.
fault_of <- function(values) {
  if (is.list(values) && !inherits(values, "POSIXlt") || NCOL(values) > 1) {
    "holds a list or a matrix; make plain columns of it"
  } else if (is.complex(values) || is.raw(values)) {
    paste("holds", typeof(values), "values; convert them")
  }
}

# A model of release 0.2.0 does not take spans of time `in_days`.
as_column <- function(values, in_days = TRUE) {
  if (!is.null(fault_of(values))) {
    return(structure(rep(NA_real_, NROW(values)), `bartsel:fault` = fault_of(values)))
  }
  if (inherits(values, "haven_labelled")) {
    values <- without_labels(values, in_days)
  }
  if (is.character(values)) {
    values <- factor(as_utf8(values))
  }
  if (is.factor(values)) {
    attr(values, "levels") <- as_utf8(levels(values))
    values
  } else if (is.logical(values)) {
    as.logical(values)
  } else {
    as_numbers(values, in_days)
  }
}

as_numbers <- function(values, in_days) {
  if (inherits(values, "POSIXt")) {
    structure(as.double(as.POSIXct(values)) / 86400, `bartsel:unit` = "dates")
  } else if (inherits(values, "Date")) {
    structure(as.double(values), `bartsel:unit` = "dates")
  } else if (inherits(values, "difftime") && in_days) {
    span <- as.difftime(as.double(unclass(values)), units = attr(values, "units"))
    structure(as.double(span, units = "days"), `bartsel:unit` = "days")
  } else {
    as.double(values)
  }
}

# SPSS's declared missing values are missing, whether or not haven is loaded.
without_labels <- function(values, blanks_codes) {
  plain <- as.vector(unclass(values))
  range <- attr(values, "na_range")
  is_code <- plain %in% attr(values, "na_values") | if (is.null(range)) FALSE else plain >= range[1] & plain <= range[2]
  replace(plain, blanks_codes & is_code %in% TRUE, NA)
}

# Values are paired with the rows by position, which is doubtful if they have the rows' names in other places.
check_order <- function(rows, values) {
  if (!is.null(names(values)) && !identical(names(values), rows) && setequal(names(values), rows)) {
    warn("the names of y are not in the order of the rows of x, and rows are paired by position; use y[rownames(x)]")
  }
}

is_path <- function(x) {
  is.character(x) && length(x) == 1 && is.null(dim(x))
}

# The columns of a matrix without names are x1, x2 and so on.
as_columns <- function(x, in_days = TRUE) {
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
  stats::setNames(lapply(x, as_column, in_days), as_utf8(names(x)))
}

# Each option's name and one value, as the command line would spell it. NULL leaves the default.
spelt <- function(options) {
  if (length(options) > 0 && (is.null(names(options)) || any(names(options) == ""))) {
    refuse("every option must be named, as in fdr = 0.1")
  }
  spell <- function(value, name) {
    if (name == "contrast" && is.list(value)) {
      return(paste0(names(value), "=", vapply(value, function(ends) paste(spell(ends, ""), collapse = ":"), "")))
    }
    text <- if (is.numeric(value)) vapply(value, format, "", digits = 15, scientific = FALSE, decimal.mark = ".")
    text <- if (is.null(text)) as.character(value) else text
    if (name == "split_weight" && !is.null(names(value))) paste0(names(value), "=", text) else text
  }
  texts <- Map(spell, options, names(options))
  values <- enc2utf8(as.character(unlist(texts, use.names = FALSE)))
  list(names = as.character(rep(names(options), lengths(texts))), values = values)
}

# Only the variables count: the trees find interactions by themselves.
from_formula <- function(formula, data, options) {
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
  duties <- intersect(unlist(Filter(is_path, options[row_options])), colnames(data))
  covariates <- setdiff(intersect(options[["adjust"]], colnames(data)), all.vars(formula[[3]]))
  labels <- union(setdiff(attr(terms, "term.labels"), duties), sprintf("`%s`", covariates))
  kept <- stats::reformulate(labels, formula[[2]], env = environment(formula))
  frame <- stats::model.frame(kept, data, na.action = stats::na.pass)
  problem <- list(response = names(frame)[1], terms = stats::delete.response(attr(frame, "terms")))
  problem$data <- c(as_columns(frame[-1]), if (length(duties) > 0) as_columns(data[setdiff(duties, names(frame))]))
  given <- all.vars(formula[[2]])
  with_response(problem, frame[[1]], if (inherits(frame[[1]], "Surv")) c(given, "status") else problem$response)
}

# The options that take a column's name, or a value for each row.
row_options <- c("event", "entry", "exposure", "treatment", "weights", "subject")

with_column <- function(problem, option, values, name) {
  if (is_path(problem$data) || NROW(values) != length(problem$data[[1]])) {
    refuse(option, " must have one value for each row of the data, or be the name of a column")
  }
  name <- utils::tail(make.unique(c(names(problem$data), name), sep = "_"), 1)
  problem$data[[name]] <- as_column(values)
  problem[[option]] <- name
  problem
}

# A survival time takes the first two of `names`, or three with a time of entry.
with_response <- function(problem, y, names) {
  if (!inherits(y, "Surv")) {
    return(with_column(problem, "response", y, names[1]))
  }
  if (!sub("^m", "", attr(y, "type")) %in% c("right", "counting")) {
    refuse("only right-censored times can be used, as in Surv(time, status) or Surv(start, stop, status)")
  }
  columns <- as.data.frame(unclass(y)[, , drop = FALSE])
  options <- c(if (ncol(columns) == 3) "entry", "response", "event")
  if (!is.null(attr(y, "states"))) {
    columns$status <- factor(columns$status, 0:length(attr(y, "states")), c("censored", attr(y, "states")))
  }
  names <- if (length(names) >= ncol(columns)) names else names(columns)
  for (place in seq_along(options)) {
    problem <- with_column(problem, options[place], columns[[place]], names[place])
  }
  problem
}

from_x_and_y <- function(x, y) {
  columns <- as_columns(x)
  if (is_path(y)) {
    return(list(data = columns, response = y))
  }
  if (is_path(x) || NROW(y) != NROW(x) || is.null(y)) {
    refuse("y must have one value for each row of x, or be the name of a column")
  }
  check_order(rownames(x), y)
  with_response(list(data = columns), y, c("y", "status"))
}

# A formula's data may stand second, in the place of y.
as_problem <- function(x, y, data, response, options) {
  problem <- if (!is.null(options[["responses"]])) {
    if (inherits(x, "formula") || !is.null(c(y, response))) {
      refuse("responses takes the place of y or a formula, as in bartsel(data, responses = c(\"a\", \"b\"))")
    }
    list(data = as_columns(x))
  } else if (inherits(x, "formula")) {
    from_formula(x, if (is.null(data)) y else data, options)
  } else {
    from_x_and_y(x, if (is.null(y)) response else y)
  }
  for (option in intersect(row_options, names(options))) {
    if (!is.null(options[[option]]) && !is_path(options[[option]])) {
      problem <- with_column(problem, option, options[[option]], option)
      options[[option]] <- NULL
    }
  }
  problem$options <- c(problem[intersect(c("response", row_options), names(problem))], options)
  problem
}
