# Runs an analysis or a batch, and waits for it.

prepare <- function(is_fit, problem) {
  given <- spelt(problem$options)
  native(.Call(C_job_new, is_fit, problem$data, given$names, given$values))
}

# Gives a result, a model or a batch of them. `adapt` completes each.
run <- function(job, progress, adapt = identity) {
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

bartsel <- function(x, y = NULL, ..., data = NULL, response = NULL, progress = interactive()) {
  job <- prepare(FALSE, as_problem(x, y, data, response, list(...)))
  run(job, progress)
}

bartsel_cost <- function(x, y = NULL, ..., data = NULL, response = NULL) {
  job <- prepare(FALSE, as_problem(x, y, data, response, list(...)))
  on.exit(.Call(C_job_cancel, job))
  as.data.frame(native(.Call(C_job_cost, job)))
}

bartsel_fit <- function(x, y = NULL, ..., data = NULL, response = NULL, progress = interactive()) {
  problem <- as_problem(x, y, data, response, list(...))
  run(prepare(TRUE, problem), progress, function(model) {
    model$terms <- problem$terms
    model$levels <- if (is.list(problem$data)) levels(problem$data[[model$response]])
    model
  })
}

bartsel_batch <- function(plan, ..., progress = interactive()) {
  if (!is_path(plan)) {
    refuse("plan must be the path of a TOML file")
  }
  given <- spelt(list(...))
  run(native(.Call(C_job_of_plan, as_columns(plan), given$names, given$values)), progress)
}

bartsel_inspect <- function(x, ...) {
  given <- spelt(list(...))
  found <- native(.Call(C_inspect, as_columns(x), given$names, given$values))
  absent <- list(name = "", type = NA_character_, role = "", missing = NA_real_, reason = NA_character_)
  columns <- as.data.frame(Map(function(name, value) field(found$columns, name, value), names(absent), absent))
  structure(columns, file = found[names(found) != "columns"])
}
