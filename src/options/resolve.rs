//! From options as they were given to the settings of the crates below, which hold the defaults.

use anyhow::Result;
use bartsel_coordinator::{Abc, Backward, Chains, Consensus, Dart, Method, Permute, Vc};
use bartsel_sampler::{CutRule, MAX_CUTS, Settings, SplitPrior};
use serde_json::{Value, json};

use super::{
    Binning, Compat, CutChoice, FamilyChoice, MethodName, Options, Placement, Preparation, Prior, Role, Task,
    TransformChoice,
};
use crate::Error;
use crate::error::refuse;

const USUAL_CUTS: usize = 100;
const MODEL_TREES: u32 = 200;

/// Copies each option that was given into the field of the same name.
macro_rules! overwrite {
    ($target:expr; $options:ident: $($field:ident),+) => {{
        let mut target = $target;
        $(if let Some(value) = $options.$field { target.$field = value.into(); })+
        target
    }};
}

impl Options {
    /// Finds a fault in the options alone, before any data is read. An [`Analysis`](crate::Analysis) checks them too.
    pub fn validate(&self, task: Task) -> Result<(), Error> {
        let check = || {
            self.check_ranges()?;
            if self.on.is_some() && self.join.is_none() {
                refuse!("--on needs a file to --join");
            }
            if self.no_header && self.header_row.is_some() {
                refuse!("--no-header does not suit --header-row; leave one out");
            }
            if matches!(task, Task::Select | Task::Fit) {
                let method = self.method_name();
                match (&self.response, self.responses.is_empty()) {
                    (Some(_), false) => refuse!("--responses takes the place of --response; leave one out"),
                    (_, true) => drop(self.response()?),
                    (None, false) => {}
                }
                self.settings(Settings::default())?;
                self.preparation(task, method, 0)?;
                if task == Task::Fit {
                    self.chains()?;
                } else {
                    self.method(method)?;
                    self.unused(&[method])?;
                }
            }
            if matches!(task, Task::Select | Task::Fit | Task::Study | Task::Batch) {
                Placement::of(self)?;
            }
            anyhow::Ok(())
        };
        check().map_err(|error| Error::of(error, self.dialect))
    }

    pub(crate) fn response(&self) -> Result<&str> {
        let Some(response) = &self.response else { refuse!("--response must name the column to explain") };
        Ok(response)
    }

    /// `Auto` leaves it to the data.
    pub(crate) fn family(&self) -> FamilyChoice {
        match self.family.unwrap_or(FamilyChoice::Auto) {
            FamilyChoice::Auto if self.event.is_some() => FamilyChoice::Survival,
            FamilyChoice::Auto if self.exposure.is_some() => FamilyChoice::Counts,
            FamilyChoice::Auto if !self.levels.is_empty() => FamilyChoice::Ordinal,
            family => family,
        }
    }

    fn check_family(&self) -> Result<()> {
        let family = self.family();
        let has_positive = matches!(family, FamilyChoice::Auto | FamilyChoice::Binary | FamilyChoice::Survival);
        let clashes = [
            ("event", self.event.is_some() && family != FamilyChoice::Survival),
            ("exposure", self.exposure.is_some() && family != FamilyChoice::Counts),
            ("levels", !self.levels.is_empty() && family != FamilyChoice::Ordinal),
            ("positive", self.positive.is_some() && !has_positive),
        ];
        if let Some((name, _)) = clashes.iter().find(|clash| clash.1) {
            refuse!("--{name} does not suit --family {}; leave one out", family.name());
        }
        if family == FamilyChoice::Survival && self.event.is_none() {
            refuse!("--event must name the column that tells events from censored times");
        }
        if self.entry.is_some() && self.event.is_none() {
            refuse!("--entry is for a survival time; name its --event too");
        }
        if self.entry.is_some() && !self.policies().frees_baseline {
            refuse!("--entry was not in earlier releases; leave out --compat, and any journal that one wrote");
        }
        if self.weights_are.is_some() && self.weights.is_none() {
            refuse!("--weights-are needs a column of --weights");
        }
        let is_new = |name: &str| {
            ["family", "levels", "event", "exposure", "treatment", "contrast", "weights", "adjust", "subject"]
                .contains(&name)
        };
        if let Some((spec, _)) = self.given().find(|given| !self.policies().has_designs && is_new(given.0.name)) {
            refuse!(
                "--{} was not in release 0.1.0; leave out --compat 0.1, and any journal that it wrote",
                spec.flag()
            );
        }
        Ok(())
    }

    pub(crate) fn seed(&self) -> u64 {
        Self::or_declared(self.seed, "seed")
    }

    pub(crate) fn method_name(&self) -> MethodName {
        self.method.unwrap_or(MethodName::Consensus)
    }

    pub(crate) fn method(&self, name: MethodName) -> Result<Method> {
        let method = match name {
            MethodName::Consensus => {
                let mut method = Consensus::default();
                method.chains = self.policies().chains.unwrap_or(method.chains);
                method = overwrite!(method; self: chains, threshold, permutations, alpha, fdr, pair_share);
                method.inclusion_only = !self.policies().tests_variables;
                Method::Consensus(method)
            }
            MethodName::Permute => {
                Method::Permute(overwrite!(Permute::default(); self: repetitions, permutations, alpha))
            }
            MethodName::Backward => {
                Method::Backward(overwrite!(Backward::default(); self: train_share, screen, drop_share))
            }
            MethodName::Dart => Method::Dart(overwrite!(Dart::default(); self: chains, threshold)),
            MethodName::Abc => Method::Abc(
                overwrite!(Abc::default(); self: abc_draws, train_share, keep_share, threshold, theta, theta_a, theta_b),
            ),
            MethodName::Vc => Method::Vc(overwrite!(Vc::default(); self: chains)),
        };
        method.validate()?;
        Ok(method)
    }

    pub(crate) fn chains(&self) -> Result<Chains> {
        let mut chains = overwrite!(Chains::default(); self: chains);
        chains.model_trees = self.fits_lines().then(|| self.trees.unwrap_or(MODEL_TREES));
        chains.validate()?;
        Ok(chains)
    }

    pub(crate) fn fits_lines(&self) -> bool {
        self.policies().has_lines && !self.classic && !self.compat.contains(&Compat::Bartmixvs)
    }

    /// Neighbouring draws of a large model are much alike, so it keeps fewer.
    pub(crate) fn defaults_of_fit(&self) -> Settings {
        let mut settings = Settings::default();
        if self.fits_lines() {
            (settings.draws, settings.thin) = (250, 4);
        }
        settings
    }

    /// A warning for each parameter that none of `methods` reads. An error rate is too important to pass over.
    pub(crate) fn unused(&self, methods: &[MethodName]) -> Result<Vec<String>> {
        if self.fdr.is_some() && !methods.contains(&MethodName::Consensus) {
            refuse!("--fdr needs q-values, which only --method consensus gives");
        }
        for (flag, is_given) in [("treatment", self.treatment.is_some()), ("contrast", !self.contrast.is_empty())] {
            if is_given && !methods.contains(&MethodName::Consensus) {
                refuse!("--{flag} is about effects, which only --method consensus gives");
            }
        }
        let reads = |method: MethodName, name: &str| {
            let is_obsolete =
                method == MethodName::Consensus && name == "permutations" && self.policies().tests_variables;
            !is_obsolete && self.method(method).is_ok_and(|method| json!(method).get(name).is_some())
        };
        let parameters = self.given().map(|entry| entry.0).filter(|spec| spec.role == Role::Parameter);
        let unused = parameters.filter(|spec| !methods.iter().any(|&method| reads(method, spec.name)));
        Ok(unused.map(|spec| format!("--{} has no effect on this --method", spec.flag())).collect())
    }

    /// `settings` holds the method's defaults.
    pub(crate) fn settings(&self, mut settings: Settings) -> Result<Settings> {
        if self.compat.contains(&Compat::Bartmixvs) {
            (settings.bartmixvs_ratio, settings.binary_weight) = (true, 2.0);
        }
        match self.prior {
            Some(Prior::Uniform) => settings.prior = SplitPrior::Uniform,
            Some(Prior::Dirichlet) => settings.prior = SplitPrior::Dirichlet,
            None => {}
        }
        settings = overwrite!(settings; self: trees, burn_in, draws, thin, binary_weight, split_base, split_power, k);
        settings = overwrite!(settings; self: min_leaf, sigma_df, sigma_quantile, sigma_estimate, dirichlet_interval);
        settings = overwrite!(settings; self: dirichlet_a, dirichlet_b, dirichlet_rho, dirichlet_theta);
        settings.validate()?;
        Ok(settings)
    }

    /// The paper's methods keep their published definitions. Only the default method and a fit depart from those.
    pub(crate) fn preparation(&self, task: Task, method: MethodName, rows: usize) -> Result<Preparation> {
        self.check_family()?;
        let is_robust = task != Task::Fit && method == MethodName::Consensus;
        let cuts = match self.cuts.unwrap_or(CutChoice::Auto) {
            CutChoice::Auto if self.compat.contains(&Compat::Bartmixvs) => CutRule::Even,
            CutChoice::Auto if is_robust && self.policies().tests_variables => CutRule::Quantile,
            CutChoice::Auto => CutRule::Auto,
            CutChoice::Even => CutRule::Even,
            CutChoice::Quantile => CutRule::Quantile,
        };
        if !self.policies().has_designs && self.transform.is_some_and(|choice| choice != TransformChoice::None) {
            refuse!("--transform was not in release 0.1.0; leave out --compat 0.1, and any journal that it wrote");
        }
        // What changes an effect depends on the scale, so only the user may change that.
        let usual = if is_robust && self.treatment.is_none() { TransformChoice::Auto } else { TransformChoice::None };
        let transform = self.policies().has_designs.then(|| self.transform.unwrap_or(usual));
        // What a bin hides of a true predictor, its neighbours can take the credit for. More rows would show that.
        let is_fine = if task == Task::Fit { self.fits_lines() } else { is_robust && self.policies().refines_bins };
        let usual = if is_fine { (rows / 4).clamp(USUAL_CUTS, MAX_CUTS) } else { USUAL_CUTS };
        let cut_count = self.cut_count.map_or(usual, usize::from);
        Ok(Preparation { binning: Binning { cuts, cut_count }, transform })
    }
}

/// An option's default, as in "20; backward 50, abc 10". Empty if it has none.
pub(super) fn defaults(name: &str, task: Task) -> String {
    let find = |parameters: Value, settings: Settings| match parameters.get(name).or(json!(settings).get(name))? {
        Value::String(word) => Some(word.clone()),
        number => number.as_f64().map(|number| number.to_string()),
    };
    let usual = match task {
        Task::Fit if name == "trees" => {
            Some(format!("{} for the scores, {MODEL_TREES} for the model", Settings::default().trees))
        }
        Task::Fit => find(json!(Chains::default()), Options::default().defaults_of_fit()),
        _ => find(Value::Null, Settings::default()),
    };
    let methods = MethodName::ALL.iter().filter(|_| task != Task::Fit);
    let own = |method: Method| {
        let value = find(json!(method), method.default_settings()).filter(|value| Some(value) != usual.as_ref())?;
        Some(format!("{} {value}", method.name()))
    };
    let others: Vec<String> = methods.filter_map(|&name| own(Options::default().method(name).ok()?)).collect();
    usual.into_iter().chain((!others.is_empty()).then(|| others.join(", "))).collect::<Vec<_>>().join("; ")
}
