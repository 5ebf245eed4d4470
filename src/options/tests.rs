use super::*;
use crate::Error;

#[test]
fn flags_are_translated_with_their_values_but_data_is_not() {
    let message =
        "\"--fdr\" is odd; pass --missing \"a b\" or --categorical, --transform rank, or --burn-in 5. See --nope";
    assert_eq!(Dialect::CommandLine.translate(message), message);
    assert_eq!(
        Dialect::Python.translate(message),
        "\"--fdr\" is odd; pass missing=\"a b\" or `categorical`, transform=\"rank\", or burn_in=5. See --nope"
    );
    assert_eq!(Dialect::R.translate("pass --missing=-999"), "pass missing = \"-999\"");
}

#[test]
fn an_error_is_typed_and_names_the_option_as_the_caller_does() {
    let mut options = Options { burn_in: Some(u32::MAX), ..Options::new("y") };
    for (dialect, start) in [(Dialect::CommandLine, "--burn-in must"), (Dialect::Python, "`burn_in` must")] {
        options.dialect = dialect;
        let Err(Error::Option { name, message }) = options.validate(Task::Select) else { panic!("not refused") };
        assert!(name == "burn_in" && message.starts_with(start), "{message}");
    }
    let refusal = |task, name, text| Options::default().set(task, name, text).unwrap_err().to_string();
    assert_eq!(refusal(Task::Select, "burnin", "5"), "there is no option \"burnin\"; did you mean `burn_in`?");
    assert_eq!(refusal(Task::Fit, "fdr", "0.1"), "`fdr` does not apply here");
    assert_eq!(
        refusal(Task::Fit, "prior", "flat"),
        "`prior` must be one of \"uniform\" and \"dirichlet\", not \"flat\""
    );
}

#[test]
fn help_takes_its_defaults_from_the_methods() {
    let help = |name, task| SPECS.iter().find(|spec| spec.name == name).unwrap().help(task, Dialect::CommandLine);
    assert_eq!(help("trees", Task::Select), "Trees in the sum [default: 20; backward 50, abc 10]");
    assert!(help("chains", Task::Select).ends_with("[default: consensus 4, dart 1, vc 10]"));
    assert!(help("chains", Task::Fit).ends_with("[default: 4]"));
}

#[test]
fn the_recipe_keeps_what_decides_the_result_and_nothing_else() {
    let mut options = Options::new("y");
    (options.threads, options.seed, options.exclude) = (Some(3), Some(7), vec!["a".into(), "b c".into()]);
    let recipe = |dialect| Options { dialect, ..options.clone() }.recipe(Task::Select, Some("a.csv"));
    assert_eq!(recipe(Dialect::CommandLine), "bartsel select a.csv --response y --exclude a --exclude 'b c' --seed 7");
    assert_eq!(recipe(Dialect::Python), r#"bartsel.select("a.csv", response="y", exclude=["a", "b c"], seed=7)"#);
    assert_eq!(recipe(Dialect::R), r#"bartsel("a.csv", response = "y", exclude = c("a", "b c"), seed = 7)"#);
}
