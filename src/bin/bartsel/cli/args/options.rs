//! Flags for the library's options, made from their declarations.

use bartsel::options::{Choice, Dialect, Kind, Role, SPECS, Spec, Task};
use bartsel::{Error, Options};
use clap::builder::{FalseyValueParser, PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches};

pub(super) const RUNNING: &str = "Running";

pub(super) fn one_of(choices: &'static [Choice]) -> PossibleValuesParser {
    let value = |choice: &Choice| PossibleValue::new(choice.names[0]).aliases(&choice.names[1..]).help(choice.help);
    PossibleValuesParser::new(choices.iter().map(value))
}

fn specs(task: Task) -> impl Iterator<Item = &'static Spec> {
    SPECS.iter().filter(move |spec| spec.tasks.contains(&task))
}

pub(super) fn flags(task: Task) -> impl Iterator<Item = Arg> {
    specs(task).map(move |spec| {
        let flag =
            Arg::new(spec.name).long(spec.flag()).help_heading(spec.group).help(spec.help(task, Dialect::CommandLine));
        let flag = match spec.kind {
            Kind::Switch => flag.action(ArgAction::SetTrue).value_parser(FalseyValueParser::new()),
            _ => flag.value_name(spec.placeholder).allow_negative_numbers(true),
        };
        let flag = if let Kind::Choice(choices) = spec.kind { flag.value_parser(one_of(choices)) } else { flag };
        let flag = if spec.is_list { flag.action(ArgAction::Append) } else { flag };
        match spec.name {
            "response" if task != Task::Inspect => flag.required_unless_present("responses"),
            "missing" => flag.allow_hyphen_values(true),
            "compat" => flag.value_delimiter(','),
            "split_weight" => flag.alias("split-weights"),
            "discard_journal" => flag,
            name if spec.role == Role::Placement => flag.env(format!("BARTSEL_{}", name.to_uppercase())),
            _ => flag,
        }
    })
}

/// The options that the flags of a subcommand set, once they are known to be sound.
pub(crate) fn options(task: Task, matches: &ArgMatches) -> Result<Options, Error> {
    let mut options = Options::default();
    options.dialect = Dialect::CommandLine;
    for spec in specs(task) {
        if matches!(spec.kind, Kind::Switch) {
            options.set(task, spec.name, &matches.get_flag(spec.name).to_string())?;
        } else {
            matches
                .get_many::<String>(spec.name)
                .into_iter()
                .flatten()
                .try_for_each(|text| options.set(task, spec.name, text))?;
        }
    }
    options.validate(task).map(|()| options)
}
