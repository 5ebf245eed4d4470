# From R's values to the library's: columns as doubles, logicals and factors, and options as text.

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "bartsel_error"))
}

# Evaluates a call to the library or to R's own models, and gives any error of it a class.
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

# Which of `levels` a class of the library's is. It spells truth words in one way, such as "yes" for "Y".
is_level <- function(class, levels) {
  levels <- as_utf8(as.character(levels))
  if (class %in% levels) levels == class else vapply(levels, function(own) .Call(C_are_one_level, class, own), NA)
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

as_path <- function(path) {
  enc2utf8(path.expand(path))
}

# The columns of a matrix without names are x1, x2 and so on.
as_table <- function(x) {
  if (is.list(x)) {
    return(x)
  }
  x <- as.matrix(x)
  if (is.null(colnames(x))) {
    colnames(x) <- paste0("x", seq_len(ncol(x)))
  }
  stats::setNames(as.data.frame(x), colnames(x))
}

as_columns <- function(x, in_days = TRUE) {
  if (is_path(x)) {
    return(as_path(x))
  }
  x <- as_table(x)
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
