//! `bartsel._native`: the library and the command line, as Python sees them.

#[path = "../../src/bin/bartsel/cli/mod.rs"]
mod cli;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_pyarrow::FromPyArrow;
use bartsel::embedded::{self, Outcome};
use bartsel::options::{Dialect, Kind, SPECS, Stop, Task};
use bartsel::{Batch, Error, Format, Options, Run, Table};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde_json::json;

pyo3::import_exception!(bartsel._errors, OptionError);
pyo3::import_exception!(bartsel._errors, InputError);
pyo3::import_exception!(bartsel._errors, RunError);

/// How often Python gets to handle Ctrl-C.
const POLL: Duration = Duration::from_millis(50);

/// Each option's name and one value, as text. A list repeats its name.
type Given = Vec<(String, String)>;

fn raise(error: Error) -> PyErr {
    match error {
        Error::Option { name, message, .. } => OptionError::new_err((message, name)),
        Error::Input(message) => InputError::new_err(message),
        other => RunError::new_err(other.to_string()),
    }
}

fn options(task: Task, given: &Given) -> PyResult<Options> {
    let mut options = Options::default();
    options.dialect = Dialect::Python;
    given.iter().try_for_each(|(name, text)| options.set(task, name, text)).map_err(raise)?;
    options.validate(task).map(|()| options).map_err(raise)
}

/// Does `work` on another thread, without the GIL. Ctrl-C asks it to `stop`, and does not wait for that.
fn interruptible<T: Send + 'static>(
    py: Python,
    stop: Stop,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    std::thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    let outcome = Mutex::new(outcome);
    loop {
        match py.detach(|| lock(&outcome).recv_timeout(POLL)) {
            Err(mpsc::RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| stop.ask())?,
            received => {
                return received.map_err(|_| RunError::new_err("bartsel hit a bug; please report it"))?.map_err(raise);
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

enum Data {
    Path(PathBuf),
    Frame(RecordBatchStreamReader),
}

impl Data {
    fn of(data: &Bound<PyAny>) -> PyResult<Self> {
        data.extract().map(Self::Path).or_else(|_| RecordBatchStreamReader::from_pyarrow_bound(data).map(Self::Frame))
    }

    fn table(self, options: &Options) -> Result<Table, Error> {
        match self {
            Self::Path(path) => Table::open(path, options),
            Self::Frame(batches) => Table::from_arrow(batches, options),
        }
    }
}

enum Stage {
    Ready(embedded::Job),
    Running(Box<Run<Outcome>>),
    Over,
}

/// An analysis or a batch, from reading to its outputs.
#[pyclass(frozen)]
struct Job {
    stage: Mutex<Stage>,
    stop: Stop,
    #[pyo3(get)]
    warnings: Vec<String>,
}

fn out_of_turn() -> PyErr {
    PyRuntimeError::new_err("the job is not at that stage")
}

impl Job {
    fn of(job: embedded::Job, stop: Stop) -> Self {
        Self { stop, warnings: job.warnings(), stage: Stage::Ready(job).into() }
    }

    fn take(&self) -> Stage {
        std::mem::replace(&mut lock(&self.stage), Stage::Over)
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(py: Python, is_fit: bool, data: &Bound<PyAny>, given: Given) -> PyResult<Self> {
        let task = if is_fit { Task::Fit } else { Task::Select };
        let (options, data) = (options(task, &given)?, Data::of(data)?);
        let stop = options.stop.clone();
        let job = interruptible(py, stop.clone(), move || embedded::Job::new(task, data.table(&options)?, &options))?;
        Ok(Self::of(job, stop))
    }

    #[staticmethod]
    fn of_plan(plan: PathBuf, given: Given) -> PyResult<Self> {
        let options = options(Task::Batch, &given)?;
        Ok(Self::of(embedded::Job::Many(Batch::open(plan, &options).map_err(raise)?.into()), options.stop))
    }

    fn cost(&self, py: Python) -> PyResult<String> {
        let Stage::Ready(job) = self.take() else { return Err(out_of_turn()) };
        interruptible(py, self.stop.clone(), move || Ok(job.cost()?.render(Format::Json)))
    }

    /// Returns the address that workers can join.
    fn start(&self, py: Python) -> PyResult<Option<String>> {
        let Stage::Ready(job) = self.take() else { return Err(out_of_turn()) };
        let run = interruptible(py, self.stop.clone(), move || job.start())?;
        let address = run.address().map(|address| address.to_string());
        *lock(&self.stage) = Stage::Running(run.into());
        Ok(address)
    }

    /// Waits briefly. Returns whether the run has ended, the share of its work that is done, and its workers.
    fn poll(&self, py: Python) -> PyResult<(bool, f64, u64)> {
        py.detach(|| match &mut *lock(&self.stage) {
            Stage::Running(run) => Ok((run.wait_timeout(POLL), run.progress().share, run.progress().counts.workers)),
            _ => Err(out_of_turn()),
        })
    }

    fn cancel(&self, py: Python) {
        py.detach(|| drop(self.take()));
    }

    /// Returns the outcome as JSON, and each result's model.
    fn finish<'py>(&self, py: Python<'py>) -> PyResult<(String, Vec<Option<Bound<'py, PyBytes>>>)> {
        let Stage::Running(run) = self.take() else { return Err(out_of_turn()) };
        let outcome = interruptible(py, self.stop.clone(), move || run.wait())?;
        let models = outcome.results.iter().map(|result| result.model.as_ref().map(|bytes| PyBytes::new(py, bytes)));
        Ok((json!(outcome).to_string(), models.collect()))
    }
}

/// Columns of numbers by name, each row's class, and warnings.
type Predicted = (Vec<(String, Vec<f64>)>, Vec<String>, Vec<String>);

#[pyclass(frozen)]
struct Model(Arc<bartsel::Model>);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, name: &str, contents: &[u8]) -> PyResult<Self> {
        Ok(Self(py.detach(|| bartsel::Model::read(name, contents)).map_err(raise)?.into()))
    }

    /// The response, the predictors, and any classes.
    fn describe(&self) -> (&str, Vec<&str>, Vec<String>) {
        (self.0.response(), self.0.predictors(), self.0.classes())
    }

    fn predict(&self, py: Python, data: &Bound<PyAny>, given: Given) -> PyResult<Predicted> {
        let (model, data, options) = (self.0.clone(), Data::of(data)?, options(Task::Predict, &given)?);
        interruptible(py, options.stop.clone(), move || {
            let predictions = model.predict(data.table(&model.reading(&options))?, &options)?;
            let numbers = predictions.numbers().into_iter().map(|(name, values)| (name.into(), values)).collect();
            Ok((numbers, predictions.classes().into_iter().map(String::from).collect(), predictions.warnings))
        })
    }
}

/// How a table is understood, as JSON.
#[pyfunction]
fn inspect(py: Python, data: &Bound<PyAny>, given: Given) -> PyResult<String> {
    let (data, options) = (Data::of(data)?, options(Task::Inspect, &given)?);
    interruptible(py, options.stop.clone(), move || Ok(data.table(&options)?.inspect(&options)?.render(Format::Json)))
}

/// What a chart of a result's `top` variables shows, as JSON.
#[pyfunction]
fn chart(result: &str, top: usize) -> PyResult<String> {
    embedded::chart(result, top).map(|chart| chart.to_string()).map_err(raise)
}

#[pyfunction]
fn are_one_level(told: &str, given: &str) -> bool {
    embedded::are_one_level(told, given)
}

#[pyfunction]
fn save(py: Python, path: PathBuf, contents: &[u8]) -> PyResult<()> {
    py.detach(|| bartsel::save(path, contents)).map_err(raise)
}

/// The options of each function as JSON, with their help for Python and for R.
#[pyfunction]
fn describe_options() -> String {
    let describe = |task| {
        let one = |spec: &bartsel::options::Spec| {
            let kind = match spec.kind {
                Kind::Choice(choices) => json!(choices.iter().map(|choice| choice.names[0]).collect::<Vec<_>>()),
                kind => json!(format!("{kind:?}")),
            };
            let [python, r] = [Dialect::Python, Dialect::R].map(|dialect| spec.help(task, dialect));
            json!({ "name": spec.name, "group": spec.group, "kind": kind, "is_list": spec.is_list, "python": python, "r": r })
        };
        SPECS.iter().filter(|spec| spec.tasks.contains(&task)).map(one).collect::<Vec<_>>()
    };
    json!({ "select": describe(Task::Select), "fit": describe(Task::Fit), "batch": describe(Task::Batch), "predict": describe(Task::Predict), "inspect": describe(Task::Inspect) })
        .to_string()
}

/// Runs the `bartsel` command, and returns its exit code.
#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::run(words))
}

#[pymodule(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Job>()?;
    module.add_class::<Model>()?;
    module.add_function(wrap_pyfunction!(inspect, module)?)?;
    module.add_function(wrap_pyfunction!(chart, module)?)?;
    module.add_function(wrap_pyfunction!(are_one_level, module)?)?;
    module.add_function(wrap_pyfunction!(save, module)?)?;
    module.add_function(wrap_pyfunction!(describe_options, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
