//! How an option is described to a front end, and set from text.

use std::path::PathBuf;

use super::{Dialect, Options, SPECS};
use crate::Error;
use crate::error::refusal;
use crate::wording::{listed, quoted};

/// This option was released as one file. It now takes several, and the rest are in a field of their own.
pub(super) const JOIN: &[u8] = b"join";

/// What options are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Selecting variables.
    Select,
    /// Fitting a model.
    Fit,
    /// Predicting from one.
    Predict,
    /// A simulation study.
    Study,
    /// Running fits for a coordinator.
    Work,
    /// Showing how a table is understood.
    Inspect,
    /// Running a plan of analyses, which has their own options.
    Batch,
}

/// What an option has a say in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The result, whatever the method.
    Setting,
    /// The results of those methods that have such a parameter.
    Parameter,
    /// Where and how fits run, and never a result.
    Placement,
}

/// One of the words that an option takes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// Its spellings, the usual one first.
    pub names: &'static [&'static str],
    /// What it means.
    pub help: &'static str,
}

/// The type of an option's values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Kind {
    /// True or false.
    Switch,
    /// A whole number.
    Integer,
    /// Any number.
    Number,
    /// Any text.
    Text,
    /// A file or a folder.
    Path,
    /// One of these.
    Choice(&'static [Choice]),
}

/// The description of one option.
#[derive(Debug)]
#[non_exhaustive]
pub struct Spec {
    /// Its field in [`Options`].
    pub name: &'static str,
    /// The heading that it goes under.
    pub group: &'static str,
    /// What it has a say in.
    pub role: Role,
    /// What it applies to.
    pub tasks: &'static [Task],
    /// What stands for its value in help.
    pub placeholder: &'static str,
    /// The type of its values.
    pub kind: Kind,
    /// Whether it takes several.
    pub is_list: bool,
    pub(super) help: &'static str,
    /// Empty if there is none, or if the methods have their own.
    pub(super) default: &'static str,
    pub(super) range: Option<[u64; 2]>,
    pub(super) set: fn(&mut Options, &str) -> Option<()>,
    pub(super) get: fn(&Options) -> Vec<String>,
}

impl Spec {
    /// Its name on the command line, without the dashes.
    pub fn flag(&self) -> String {
        self.name.replace('_', "-")
    }

    /// A line of help that ends with the default, which may differ between methods.
    pub fn help(&self, task: Task, dialect: Dialect) -> String {
        let default =
            if self.default.is_empty() { super::resolve::defaults(self.name, task) } else { self.default.into() };
        let help = dialect.translate(self.help.trim());
        if default.is_empty() { help } else { format!("{help} [default: {default}]") }
    }

    /// The option whose flag, without its dashes, is the first word of `text`.
    pub(crate) fn at_start_of(text: &str) -> Option<&'static Self> {
        let word = text.split(|c: char| !c.is_ascii_lowercase() && c != '-').next()?;
        SPECS.iter().find(|spec| spec.flag() == word)
    }

    fn expected(&self) -> String {
        match (self.kind, self.range) {
            (_, Some([low, high])) => format!("a whole number from {low} to {high}"),
            (Kind::Switch, _) => "true or false".into(),
            (Kind::Integer, _) => "a whole number that is not negative".into(),
            (Kind::Number, _) => "a number".into(),
            (Kind::Choice(choices), _) => format!("one of {}", listed(choices.iter().map(|c| quoted(c.names[0])), 20)),
            _ => "one ASCII character, tab or space".into(),
        }
    }

    fn refuse(&self, text: &str) -> anyhow::Error {
        refusal!("--{} must be {}, not {}", self.flag(), self.expected(), quoted(text))
    }
}

impl Options {
    /// Sets the option `name` of `task` from its spelling on the command line, or adds to it if it is a list.
    pub fn set(&mut self, task: Task, name: &str, text: &str) -> Result<(), Error> {
        let specs = || SPECS.iter().filter(|spec| spec.tasks.contains(&task));
        let error = match specs().find(|spec| spec.name == name) {
            Some(_) if name.as_bytes() == JOIN && self.join.is_some() => {
                self.further_joins.push(text.into());
                return Ok(());
            }
            Some(spec) if spec.is_list || (spec.get)(self).is_empty() => match (spec.set)(self, text) {
                Some(()) => return Ok(()),
                None => spec.refuse(text),
            },
            Some(spec) => refusal!("--{} takes one value", spec.flag()),
            None if SPECS.iter().any(|spec| spec.name == name) => {
                refusal!("--{} does not apply here", name.replace('_', "-"))
            }
            None => {
                let nearest = specs().min_by_key(|spec| strsim::osa_distance(spec.name, name)).map(Spec::flag);
                refusal!("there is no option {}; did you mean --{}?", quoted(name), nearest.unwrap_or_default())
            }
        };
        Err(Error::of(error, self.dialect))
    }

    /// Each option that is set, with its values as text.
    pub(crate) fn given(&self) -> impl Iterator<Item = (&'static Spec, Vec<String>)> {
        let values = |spec: &Spec| match spec.name.as_bytes() {
            JOIN => self.joins().map(Scalar::spell).collect(),
            _ => (spec.get)(self),
        };
        SPECS.iter().map(move |spec| (spec, values(spec))).filter(|entry| !entry.1.is_empty())
    }

    /// All the files to join, in turn.
    pub fn joins(&self) -> impl Iterator<Item = &PathBuf> {
        self.join.iter().chain(&self.further_joins)
    }

    /// The sampler and the methods check the ranges of their own parameters.
    pub(super) fn check_ranges(&self) -> anyhow::Result<()> {
        for (spec, texts) in self.given() {
            if spec.range.is_some_and(|[low, high]| !texts[0].parse().is_ok_and(|value| (low..=high).contains(&value)))
            {
                return Err(spec.refuse(&texts[0]));
            }
        }
        Ok(())
    }

    /// The value of an option that is not set, if its declaration spells one.
    pub(crate) fn or_declared<T: Scalar + Copy + Default>(value: Option<T>, name: &str) -> T {
        let declared = || T::parse(SPECS.iter().find(|spec| spec.name == name)?.default);
        value.or_else(declared).unwrap_or_default()
    }
}

/// One value of an option.
pub(crate) trait Scalar: Sized {
    const KIND: Kind;
    fn parse(text: &str) -> Option<Self>;
    fn spell(&self) -> String;
}

macro_rules! scalars {
    ($($type:ty: $kind:ident),+) => {$(
        impl Scalar for $type {
            const KIND: Kind = Kind::$kind;

            fn parse(text: &str) -> Option<Self> {
                text.parse().ok()
            }

            fn spell(&self) -> String {
                self.to_string()
            }
        }
    )+};
}

scalars!(u8: Integer, u16: Integer, u32: Integer, u64: Integer, f64: Number, String: Text);

impl Scalar for PathBuf {
    const KIND: Kind = Kind::Path;

    fn parse(text: &str) -> Option<Self> {
        Some(text.into())
    }

    fn spell(&self) -> String {
        self.display().to_string()
    }
}

/// The type of a field of [`Options`].
pub(super) trait Field {
    const KIND: Kind;
    const IS_LIST: bool = false;
    fn set(&mut self, text: &str) -> Option<()>;
    fn texts(&self) -> Vec<String>;
}

impl<T: Scalar> Field for Option<T> {
    const KIND: Kind = T::KIND;

    fn set(&mut self, text: &str) -> Option<()> {
        T::parse(text).map(|value| *self = Some(value))
    }

    fn texts(&self) -> Vec<String> {
        self.iter().map(T::spell).collect()
    }
}

impl<T: Scalar> Field for Vec<T> {
    const KIND: Kind = T::KIND;
    const IS_LIST: bool = true;

    fn set(&mut self, text: &str) -> Option<()> {
        T::parse(text).map(|value| self.push(value))
    }

    fn texts(&self) -> Vec<String> {
        self.iter().map(T::spell).collect()
    }
}

impl Field for bool {
    const KIND: Kind = Kind::Switch;

    fn set(&mut self, text: &str) -> Option<()> {
        text.to_lowercase().parse().ok().map(|value| *self = value)
    }

    fn texts(&self) -> Vec<String> {
        Vec::from_iter(self.then(|| "true".into()))
    }
}

/// Declares `Options` and `SPECS` from one list.
macro_rules! options {
    ($($group:literal $role:ident $tasks:tt {$(
        #[doc = $help:literal]
        $name:ident: $type:ty = $placeholder:literal $(, within $low:literal..=$high:literal)? $(, default $default:literal)?;
    )+})+) => {
        /// All that can be set. Start from [`Options::new`] and set fields; one that is left alone has its default.
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct Options {
            $($(#[doc = $help] $(#[doc = concat!("(by default ", $default, ")")])? pub $name: $type,)+)+
            /// Files to join after `join`, in turn.
            pub further_joins: Vec<PathBuf>,
            /// How messages name options.
            pub dialect: Dialect,
            #[doc(hidden)]
            pub stop: Stop,
            pub(crate) keep_blank_rows: bool,
            pub(crate) follows_second_release: bool,
        }

        /// The description of each field of [`Options`], but for its dialect.
        pub static SPECS: &[Spec] = &[$($(Spec {
            name: stringify!($name),
            group: $group,
            role: Role::$role,
            tasks: &$tasks,
            placeholder: $placeholder,
            kind: <$type as spec::Field>::KIND,
            is_list: <$type as spec::Field>::IS_LIST || matches!(stringify!($name).as_bytes(), spec::JOIN),
            help: $help,
            default: concat!($($default)?),
            range: [$(Some([$low, $high]),)? None][0],
            set: |options, text| spec::Field::set(&mut options.$name, text),
            get: |options| spec::Field::texts(&options.$name),
        },)+)+];
    };
}
pub(super) use options;
