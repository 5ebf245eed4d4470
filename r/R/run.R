# Runs an analysis or a batch, and waits for it.

prepare <- function(is_fit, problem) {
  problem <- if (is.null(problem$counts)) problem else unfolded(problem)
  given <- spelt(problem$options)
  native(.Call(C_job_new, is_fit, as_columns(problem$data), given$names, given$values))
}

# Gives a result, a model or a batch of them. `adapt` completes each.
run <- function(job, progress, adapt = identity) {
  force(job)
  on.exit(.Call(C_job_cancel, job))
  started <- native(.Call(C_job_start, job))
  warn(started$warnings)
  if (!is.null(started$address)) {
    message("Workers can join with: bartsel worker --connect ", started$address)
  }
  if (progress) {
    bar <- utils::txtProgressBar(style = 3, file = stderr())
    on.exit(close(bar), add = TRUE)
  }
  while (!is.null(share <- .Call(C_job_poll, job))) {
    if (progress) {
      utils::setTxtProgressBar(bar, share)
    }
    # R looks for an interrupt here.
    Sys.sleep(0.001)
  }
  if (progress) {
    utils::setTxtProgressBar(bar, 1)
  }
  outcome <- native(.Call(C_job_finish, job))
  finished <- Map(function(own, model) adapt(as_answer(own, model)), outcome$results, outcome$models)
  names(finished) <- field(outcome$results, "name", "")
  if (is.null(outcome$summary)) finished[[1]] else new_batch(finished, outcome$summary)
}

as_answer <- function(own, contents) {
  warn(if (nzchar(own$name)) sprintf("%s: %s", own$name, own$warnings) else own$warnings)
  result <- structure(c(own$fields, own["notes"]), texts = own[c("json", "text", "html")], class = "bartsel")
  if (length(contents) == 0) {
    return(result)
  }
  model <- new_model(contents, "the model")
  model$result <- result
  model
}

analyse <- function(is_fit, problem, call, given, progress) {
  if (!is.null(given$formula)) {
    # With the formula and the data named, update() can replace either.
    names(call)[names(call) == given$data_argument & is.null(call[["data"]])] <- "data"
    call <- call[!names(call) %in% c("x", "y")]
    call$formula <- given$formula
  }
  run(prepare(is_fit, problem), progress, function(answer) {
    response <- (if (is_fit) answer$result else answer)$response
    values <- if (is.list(problem$data)) problem$data[[response$name]]
    check_positive(response, values, problem$options)
    if (is_fit) {
      answer[c("recipe", "levels")] <- list(problem$recipe, levels(values))
      answer$frame <- if (is.list(problem$data)) as_rows(problem$data, problem$row_names)
    }
    structure(answer, call = call, formula = given$formula)
  })
}

as_rows <- function(columns, names) {
  count <- NROW(columns[[1]])
  structure(columns, class = "data.frame", row.names = if (length(names) == count) names else seq_len(count))
}

# glm() models the second level of a factor, and bartsel the later one in the alphabet.
check_positive <- function(response, values, options) {
  if (!is.factor(values) || is.null(response[["negative"]]) || !is.null(options[["positive"]])) {
    return()
  }
  used <- levels(droplevels(values))
  second <- used[2]
  if (length(used) == 2 && is_level(response$negative, used)[2]) {
    warn(sprintf(
      "the positive class is \"%s\", where glm() would take \"%s\"; to model that one, pass positive = \"%2$s\"",
      response$positive, second
    ))
  }
}

# A formula or the data may be named, as they are for lm(), and the data may come first, as from a pipe.
given_as <- function(x, y, formula, data) {
  first <- if (!missing(x)) x
  if (inherits(y, "formula") || !is.null(formula)) {
    formula <- stats::as.formula(if (is.null(formula)) y else formula)
    return(list(x = formula, y = first, formula = formula, data_argument = "x"))
  }
  formula <- if (inherits(first, "formula")) first
  list(x = if (is.null(first)) data else first, y = y, formula = formula, data_argument = "y")
}

bartsel <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL, progress = interactive()) {
  given <- given_as(x, y, formula, data)
  problem <- as_problem(given$x, given$y, data, response, parent.frame(), ...)
  analyse(FALSE, problem, match.call(), given, progress)
}

bartsel_fit <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL, progress = interactive()) {
  given <- given_as(x, y, formula, data)
  problem <- as_problem(given$x, given$y, data, response, parent.frame(), ...)
  analyse(TRUE, problem, match.call(), given, progress)
}

bartsel_cost <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL) {
  given <- given_as(x, y, formula, data)
  job <- prepare(FALSE, as_problem(given$x, given$y, data, response, parent.frame(), ...))
  on.exit(.Call(C_job_cancel, job))
  as.data.frame(native(.Call(C_job_cost, job)))
}

bartsel_batch <- function(plan, ..., progress = interactive()) {
  if (!is_path(plan)) {
    refuse("plan must be the path of a TOML file")
  }
  given <- spelt(list(...))
  run(native(.Call(C_job_of_plan, as_path(plan), given$names, given$values)), progress)
}

bartsel_inspect <- function(x, ...) {
  given <- spelt(list(...))
  found <- native(.Call(C_inspect, as_columns(x), given$names, given$values))
  absent <- list(name = "", type = NA_character_, role = "", missing = NA_real_, reason = NA_character_)
  columns <- as.data.frame(Map(function(name, value) field(found$columns, name, value), names(absent), absent))
  structure(columns, file = found[names(found) != "columns"])
}
