//! A running process, and waiting on what it logs or reports.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::assert_says;

/// Only a hung test waits this long.
const PATIENCE: Duration = Duration::from_secs(180);
const POLL: Duration = Duration::from_millis(3);

#[track_caller]
pub(crate) fn wait_until<T>(mut condition: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = condition() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "the condition never came to hold");
        thread::sleep(POLL);
    }
}

/// Killed when dropped.
pub(crate) struct Process {
    child: Child,
    log: Arc<Mutex<String>>,
    readers: Option<(JoinHandle<String>, JoinHandle<()>)>,
}

pub(crate) struct Ended {
    pub(crate) code: Option<i32>,
    pub(crate) output: String,
    pub(crate) log: String,
}

impl Process {
    pub(super) fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let log = Arc::new(Mutex::new(String::new()));
        let shared = log.clone();
        let append = move |line: std::io::Result<String>| *shared.lock().unwrap() += &(line.unwrap() + "\n");
        let readers = (
            thread::spawn(|| std::io::read_to_string(stdout).unwrap()),
            thread::spawn(|| BufReader::new(stderr).lines().for_each(append)),
        );
        Self { child, log, readers: Some(readers) }
    }

    pub(crate) fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// The rest of the first log line that holds `phrase`.
    #[track_caller]
    pub(crate) fn wait_for(&self, phrase: &str) -> String {
        wait_until(|| {
            let has_ended = self.readers.as_ref().unwrap().1.is_finished();
            let log = self.log();
            assert!(!has_ended || log.contains(phrase), "it ended without saying {phrase:?}:\n{log}");
            Some(log.split_once(phrase)?.1.lines().next()?.to_owned())
        })
    }

    /// Where `--listen`, `--health` or `--metrics` was bound.
    #[track_caller]
    pub(crate) fn address(&self, flag: &str) -> String {
        self.wait_for(&format!("--{flag} is open address="))
    }

    /// Zero until the metric exists.
    pub(crate) fn metric(&self, name: &str) -> f64 {
        let mut stream = TcpStream::connect(self.address("metrics")).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();
        let value = page.lines().find_map(|line| line.strip_prefix(&format!("bartsel_{name} ")));
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    #[track_caller]
    pub(crate) fn wait_for_metric(&self, name: &str, least: f64) -> f64 {
        wait_until(|| Some(self.metric(name)).filter(|&value| value >= least))
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    #[track_caller]
    pub(crate) fn wait(mut self) -> Ended {
        let code = wait_until(|| self.child.try_wait().unwrap()).code();
        let (output, log) = self.readers.take().unwrap();
        log.join().unwrap();
        let ended = Ended { code, output: output.join().unwrap(), log: self.log() };
        assert!(!ended.log.contains("panicked"), "{}", ended.log);
        ended
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ended {
    /// Returns what it printed.
    #[track_caller]
    pub(crate) fn succeeded(&self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.log);
        self.output.clone()
    }

    #[track_caller]
    pub(crate) fn assert_failed(&self, code: i32, phrases: &[&str]) {
        assert_eq!((self.code, &*self.output), (Some(code), ""), "{}", self.log);
        assert_says(&self.log, phrases);
    }

    /// A number from the last log line that has it, as in `resumed=12`.
    #[track_caller]
    pub(crate) fn logged(&self, field: &str) -> f64 {
        let rest = self.log.rsplit_once(&format!(" {field}=")).unwrap().1;
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }
}
