# Runs an analysis, and waits for it.

prepare <- function(is_fit, problem) {
  given <- spelt(problem$options)
  native(.Call(C_job_new, is_fit, problem$data, given$names, given$values))
}

run <- function(job, progress) {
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
  warn(outcome$warnings)
  texts <- stats::setNames(as.list(outcome$texts), c("json", "text", "html"))
  outcome$result <- structure(c(outcome$fields, list(notes = started$notes)), texts = texts, class = "bartsel")
  outcome
}

bartsel <- function(x, y = NULL, ..., data = NULL, response = NULL, progress = interactive()) {
  job <- prepare(FALSE, as_problem(x, y, data, response, list(...)))
  run(job, progress)$result
}

bartsel_cost <- function(x, y = NULL, ..., data = NULL, response = NULL) {
  job <- prepare(FALSE, as_problem(x, y, data, response, list(...)))
  on.exit(.Call(C_job_cancel, job))
  as.data.frame(native(.Call(C_job_cost, job)))
}

bartsel_fit <- function(x, y = NULL, ..., data = NULL, response = NULL, progress = interactive()) {
  problem <- as_problem(x, y, data, response, list(...))
  outcome <- run(prepare(TRUE, problem), progress)
  model <- new_model(outcome$model, "the model")
  model$result <- outcome$result
  model$terms <- problem$terms
  model$levels <- if (is.list(problem$data)) levels(problem$data[[model$response]])
  model
}

bartsel_inspect <- function(x, ...) {
  given <- spelt(list(...))
  found <- native(.Call(C_inspect, as_columns(x), given$names, given$values))
  absent <- list(name = "", type = NA_character_, role = "", missing = NA_real_, reason = NA_character_)
  columns <- as.data.frame(Map(function(name, value) field(found$columns, name, value), names(absent), absent))
  structure(columns, file = found[names(found) != "columns"])
}
