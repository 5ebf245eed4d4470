//! All that a method knows of the world: one data set, its settings, and a way to run fits.

use std::sync::Arc;

use bartsel_inference::Step;
use bartsel_sampler::{Dataset, Fit, Response, Settings, Summary};

use crate::engine::{Batch, Executor, SharedData};
use crate::error::Error;

/// Fits in flight at once, bounded so that memory is too. Thousands of cores need their leases, and as many results again
/// wait for earlier ones. With less room the leases shrink, and a message costs more than a short fit.
const MAX_IN_FLIGHT: usize = 65_536;
const MAX_COLUMNS_IN_FLIGHT: usize = 16 << 20;
const MAX_BULKY_IN_FLIGHT: usize = 256;

/// A table with more columns than this is wide: no fit of it may cost or return something for every column or pair.
pub(crate) const WIDE: usize = 1024;

/// Receives each fit that has draw-by-draw counts, with its role and its index in that role.
pub type DrawSink = Box<dyn Fn(&str, usize, &Fit, &Summary) -> Result<(), Error> + Send + Sync>;

/// How results are summarised, where a release changed that.
#[derive(Clone, Copy)]
pub(crate) struct Conventions {
    /// R-hat is that of ranks.
    pub(crate) ranks_r_hat: bool,
    /// On a wide table, fits list only the variables that they use, and nulls keep only their highest scores.
    pub(crate) spares_memory: bool,
    /// `permute` says what it cannot do with few predictors.
    pub(crate) warns_of_few_predictors: bool,
}

impl Conventions {
    const CURRENT: Self = Self { ranks_r_hat: true, spares_memory: true, warns_of_few_predictors: true };
    const FIRST: Self = Self { ranks_r_hat: false, spares_memory: false, warns_of_few_predictors: false };
}

/// A data set and the settings to fit it with.
pub struct Job {
    executor: Executor,
    data: Arc<SharedData>,
    pub(crate) settings: Settings,
    seed: u64,
    draw_sink: Option<Arc<DrawSink>>,
    /// What the roles of a part start with.
    label: String,
    pub(crate) parts: Vec<Response>,
    pub(crate) ordering: Option<(Response, u32)>,
    pub(crate) untransformed: Option<Response>,
    pub(crate) conventions: Conventions,
    /// Whether each row is treated, if the job is about what changes a treatment's effect.
    pub(crate) treated: Option<Vec<bool>>,
    /// Makes its tests judge the mean of the response, however skewed that is.
    pub(crate) is_for_the_mean: bool,
    /// Columns, each with one more bin at which its effect is wanted.
    pub(crate) marks: Vec<(usize, u8)>,
    /// Whether the rows stand in the order that they were observed in.
    pub(crate) has_row_order: bool,
}

/// An independent seed for each `role` and `index`, which never depends on where a fit runs.
pub fn derive_seed(seed: u64, role: &str, index: u64) -> u64 {
    let mut hasher = blake3::Hasher::new();
    hasher.update(&seed.to_le_bytes()).update(&index.to_le_bytes()).update(role.as_bytes());
    let mut bytes = [0; 8];
    hasher.finalize_xof().fill(&mut bytes);
    u64::from_le_bytes(bytes)
}

impl Job {
    /// A job whose every random choice follows from `seed`.
    pub fn new(executor: Executor, data: Dataset, settings: Settings, seed: u64) -> Self {
        Self {
            data: executor.share(data),
            executor,
            settings,
            seed,
            draw_sink: None,
            label: String::new(),
            parts: Vec::new(),
            ordering: None,
            untransformed: None,
            conventions: Conventions::CURRENT,
            treated: None,
            is_for_the_mean: false,
            marks: Vec::new(),
            has_row_order: true,
        }
    }

    /// Gives the response as it was before a transform. Effects are then those on its mean, and interactions must hold
    /// on both scales.
    pub fn with_untransformed(mut self, response: Response) -> Self {
        self.untransformed = Some(response);
        self
    }

    /// Gives the diagnostics and warnings of release 0.1.0, whose R-hat is not rank-normalised.
    pub fn with_first_release_output(mut self) -> Self {
        self.conventions = Conventions::FIRST;
        self
    }

    /// Fits each of `parts` in place of the data's own response, as one class against the rest. A variable matters if it
    /// does in any.
    pub fn with_parts(mut self, parts: Vec<Response>) -> Self {
        self.parts = parts;
        self
    }

    /// Also tests against the parts as ordered classes, in an order that the data chose among this many. Without this,
    /// a method that can use an order finds one.
    pub fn with_ordering(mut self, response: Response, orders: u32) -> Self {
        self.ordering = Some((response, orders));
        self
    }

    /// Makes the default method select the variables that change the effect of a treatment. `treated` has a value for
    /// each row, and the response must be numbers or events.
    pub fn with_treatment(mut self, treated: Vec<bool>) -> Self {
        (self.treated, self.is_for_the_mean) = (Some(treated), true);
        self
    }

    /// Makes the default method give the effect of each of these columns at this bin too, whether or not it is selected.
    pub fn with_marks(mut self, marks: Vec<(usize, u8)>) -> Self {
        self.marks = marks;
        self
    }

    /// Says that neighbouring rows are alike only because they were sorted, so that no warning is due.
    pub fn without_row_order(mut self) -> Self {
        self.has_row_order = false;
        self
    }

    pub(crate) fn has_parts(&self) -> bool {
        !self.parts.is_empty()
    }

    /// A job for each of `responses`, with a seed of its own, and with roles that start with its label. With none, it is
    /// the job itself.
    pub(crate) fn for_each_of<'a>(
        &self,
        responses: impl Iterator<Item = (String, &'a Response)>,
    ) -> Result<Vec<Self>, Error> {
        let mut jobs: Vec<Self> = Vec::new();
        for (index, (label, response)) in (1_u32..).zip(responses) {
            let data = self.data().with_response(response.clone())?;
            jobs.push(self.copy(self.executor.share(data), self.seed("view", index), label));
        }
        Ok(if jobs.is_empty() { vec![self.copy(self.data.clone(), self.seed, String::new())] } else { jobs })
    }

    pub(crate) fn labelled_parts(&self) -> impl Iterator<Item = (String, &Response)> {
        (1..).zip(&self.parts).map(|(index, response)| (format!("class {index} "), response))
    }

    /// The same settings and seed, on data that differs in its response and weights alone.
    pub(crate) fn on(&self, data: Dataset) -> Self {
        self.copy(self.executor.share(data), self.seed, String::new())
    }

    fn copy(&self, data: Arc<SharedData>, seed: u64, label: String) -> Self {
        Self {
            executor: self.executor.clone(),
            data,
            settings: self.settings.clone(),
            seed,
            draw_sink: self.draw_sink.clone(),
            label,
            parts: Vec::new(),
            ordering: None,
            untransformed: self.untransformed.clone(),
            conventions: self.conventions,
            treated: None,
            is_for_the_mean: self.is_for_the_mean,
            marks: self.marks.clone(),
            has_row_order: self.has_row_order,
        }
    }

    /// Makes fits return their draw-by-draw counts, and passes those to `sink` in fit order.
    pub fn with_draw_sink(mut self, sink: DrawSink) -> Self {
        self.draw_sink = Some(Arc::new(sink));
        self
    }

    /// The data.
    pub fn data(&self) -> &Dataset {
        &self.data.dataset
    }

    pub(crate) fn width(&self) -> usize {
        self.data().columns().len()
    }

    pub(crate) fn seed(&self, role: &str, index: impl Into<u64>) -> u64 {
        derive_seed(self.seed, role, index.into())
    }

    pub(crate) fn is_wide(&self) -> bool {
        self.width() > WIDE && self.conventions.spares_memory
    }

    /// Starts `fits`, whose results are then taken in order.
    pub(crate) fn start<'a>(&'a self, fits: impl IntoIterator<Item = Fit, IntoIter: Send + 'a>) -> Batch<'a, Fit> {
        self.batch(fits.into_iter(), false)
    }

    /// The same for fits that are not needed yet. They keep cores busy that the next steps leave idle.
    pub(crate) fn start_early(&self, fits: Vec<Fit>) -> Batch<'_, Fit> {
        self.batch(fits.into_iter(), true)
    }

    fn batch<'a>(&'a self, fits: impl Iterator<Item = Fit> + Send + 'a, is_early: bool) -> Batch<'a, Fit> {
        let mut fits = fits.peekable();
        let window = fits.peek().map_or(1, |fit| window(fit, self.width()));
        Batch::start(&self.executor, &self.data, fits, window, is_early)
    }

    /// The same for steps of inference.
    pub(crate) fn infer<'a>(&'a self, steps: impl IntoIterator<Item = Step, IntoIter: Send + 'a>) -> Batch<'a, Step> {
        let steps = steps.into_iter().map(|mut step| {
            step.is_for_the_mean = self.is_for_the_mean;
            step
        });
        Batch::start(&self.executor, &self.data, steps, MAX_IN_FLIGHT, false)
    }

    /// Readies a chain for [`fold`](Self::fold).
    pub(crate) fn prepared(&self, mut fit: Fit) -> Fit {
        fit.outputs.draws = self.draw_sink.is_some();
        fit.sparse |= self.is_wide() && (fit.outputs.importance || fit.outputs.splits);
        fit
    }

    /// Gives each result to any sink for draws, and then to `fold`.
    pub(crate) fn fold(
        &self,
        role: &str,
        mut flow: Batch<Fit>,
        mut fold: impl FnMut(&Fit, Arc<Summary>),
    ) -> Result<(), Error> {
        for index in 0.. {
            let Some((fit, mut summary)) = flow.next()? else { break };
            if let Some(sink) = &self.draw_sink {
                sink(&format!("{}{role}", self.label), index, &fit, &summary)?;
                Arc::make_mut(&mut summary).draws = Vec::new();
            }
            fold(&fit, summary);
        }
        Ok(())
    }

    /// Runs `fits` anywhere, and gives their results to `fold` in the order of `fits`.
    pub(crate) fn run(
        &self,
        role: &str,
        fits: impl IntoIterator<Item = Fit, IntoIter: Send>,
        fold: impl FnMut(&Fit, Arc<Summary>),
    ) -> Result<(), Error> {
        self.fold(role, self.start(fits.into_iter().map(|fit| self.prepared(fit))), fold)
    }

    /// Runs `count` copies of `fit`, each with its own seed.
    pub(crate) fn run_chains(&self, role: &str, count: u32, fit: &Fit) -> Result<Vec<Arc<Summary>>, Error> {
        let mut summaries = Vec::new();
        self.run(role, (0..count).map(|index| self.reseed(fit, role, index)), |_, summary| summaries.push(summary))?;
        Ok(summaries)
    }

    pub(crate) fn reseed(&self, fit: &Fit, role: &str, index: impl Into<u64>) -> Fit {
        let mut fit = fit.clone();
        fit.seed = self.seed(role, index);
        fit
    }
}

/// How many fits like this one may be in flight, on a table of `width` columns.
pub(crate) fn window(fit: &Fit, width: usize) -> usize {
    let listed = match &fit.columns {
        Some(columns) => columns.len().max(width / 2),
        None if fit.sparse => WIDE,
        None => width,
    };
    (MAX_COLUMNS_IN_FLIGHT / listed).clamp(1, if fit.outputs.draws { MAX_BULKY_IN_FLIGHT } else { MAX_IN_FLIGHT })
}
