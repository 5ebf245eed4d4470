//! Runs the binary in a folder of its own.

mod process;
mod sheet;

use std::path::{Path, PathBuf};
use std::process::Command;

pub(crate) use process::{Ended, Process, wait_until};
use serde_json::Value;
pub(crate) use sheet::{Random, Sheet};
use tempfile::TempDir;

/// Chains that are just long enough to tell two data sets apart.
pub(crate) const BRIEF: &str = "--burn-in 60 --draws 60";

/// A brief run of every method on `data.csv`.
pub(crate) const EVERY_JOB: [&str; 9] = [
    "select data.csv --response y --burn-in 60 --draws 60",
    "select data.csv --response y --method permute --permutations 20 --burn-in 60 --draws 60",
    "select data.csv --response y --method backward --burn-in 30 --draws 60",
    "select data.csv --response y --method backward --screen 3 --burn-in 30 --draws 60",
    "select data.csv --response y --method dart --chains 3 --burn-in 60 --draws 60",
    "select data.csv --response y --method abc --abc-draws 100",
    "select data.csv --response y --method vc --burn-in 60 --draws 60",
    "fit data.csv --response y --burn-in 60 --draws 60",
    "study --scenario bm1 --rows 70 --predictors 6 --method dart --replications 4 --burn-in 60 --draws 60",
];

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `contents` as `data.csv`.
    pub(crate) fn with(contents: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.write("data.csv", contents);
        sandbox
    }

    /// With the output of `simulate` as `data.csv`.
    pub(crate) fn simulated(scenario: &str) -> Self {
        Self::with(Self::new().output(&format!("simulate {scenario}")))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// Starts `bartsel ARGUMENTS` from a shell that has run `setup`.
    pub(crate) fn start_after(&self, setup: &str, arguments: &str) -> Process {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{setup}\nexec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_bartsel")]);
        Process::start(command.env_clear().current_dir(self.0.path()))
    }

    pub(crate) fn start(&self, arguments: &str) -> Process {
        self.start_after("", arguments)
    }

    pub(crate) fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    /// What a run that must succeed prints.
    #[track_caller]
    pub(crate) fn output(&self, arguments: &str) -> String {
        self.run(arguments).succeeded()
    }

    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{arguments} --format json"))).unwrap()
    }

    /// The run must exit with 2, and say each of `phrases`.
    #[track_caller]
    pub(crate) fn assert_refused(&self, arguments: &str, phrases: &[&str]) {
        self.run(arguments).assert_failed(2, phrases);
    }
}

pub(crate) fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect()
}

#[track_caller]
pub(crate) fn variable<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["variables"].as_array().unwrap().iter().find(|variable| variable["name"] == name).unwrap()
}

#[track_caller]
pub(crate) fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}
