//! Some columns of a data set, as the smooth model sees them.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use bartsel_sampler::{Column, CutRule, Cuts, Dataset, Error, Events, Kernel, Kind, MAX_CUTS, Response, Structure};

use super::extremity::extremities;
use super::features::Feature;
use super::shapes::{Shape, Shapes, blanks_of, codes};
use super::sums::Sums;
use super::term::{BANDS, Term, variables_of};
use super::working::Working;
use crate::TUNING;

pub(crate) struct Sample<'a> {
    /// The response, weights and subjects. Its columns are not used.
    pub(crate) data: Dataset,
    /// By their places in the table, so that a step's cost does not grow with the table's width.
    columns: BTreeMap<u32, Column>,
    /// Any variable from this on is a covariate.
    candidates: u32,
    /// How many columns a variable was chosen among.
    pub(crate) choices: u32,
    /// The blanks of the covariates.
    blanks: Vec<Column>,
    /// Predictions, as they are. A curve in their ranks would blur any step in them.
    lines: Vec<Rc<[f32]>>,
    pub(crate) kernel: Kernel,
    pub(crate) cancel: &'a AtomicBool,
    /// Zeros and ones, or numbers of mean 0 and variance 1.
    pub(crate) y: Vec<f32>,
    /// The mean and the standard deviation that those numbers had.
    pub(crate) scale: [f64; 2],
    /// Whether large residuals are kept whole, as they must be if the mean of a skewed response is at stake.
    pub(crate) is_for_the_mean: bool,
    /// How many curves the model has, which must share its room.
    curves: Cell<usize>,
    /// On that scale. Empty for classes, and for plain rows.
    pub(crate) bounds: Vec<[f32; 2]>,
    weights: Option<Vec<f32>>,
    /// How far out each row lies in the table's columns. `None` if the response's variance follows from its mean.
    pub(super) extremities: Option<Vec<f32>>,
    pub(crate) subject_count: usize,
    shapes: RefCell<Shapes>,
}

impl<'a> Sample<'a> {
    /// These variables of a table, and its covariates.
    pub(crate) fn of(
        table: &Dataset,
        variables: impl IntoIterator<Item = u32>,
        kernel: Kernel,
        cancel: &'a AtomicBool,
    ) -> Result<Self, Error> {
        let (candidates, width) = (table.candidates() as u32, table.columns().len() as u32);
        let column = |variable: u32| (variable, table.columns()[variable as usize].clone());
        let columns = variables.into_iter().chain(candidates..width).map(column).collect();
        let mut structure = table.structure().clone();
        structure.covariates = 0;
        let data = Dataset::new(table.columns()[..1].to_vec(), table.response().clone())?.with_structure(structure)?;
        Ok(Self::new(data, columns, [candidates, width], kernel, cancel))
    }

    /// The same, ready to weigh the noise in each row of its `table`.
    pub(crate) fn with_extremities(self, table: &Dataset) -> Self {
        Self { extremities: (!self.is_counted()).then(|| extremities(&self, table.columns())), ..self }
    }

    fn new(
        data: Dataset,
        columns: BTreeMap<u32, Column>,
        [candidates, choices]: [u32; 2],
        kernel: Kernel,
        cancel: &'a AtomicBool,
    ) -> Self {
        let (mut y, rows, mut scale) = (data.response().to_numbers(), data.rows() as f64, [0.0, 1.0]);
        if !data.response().is_binary() {
            let low = y.iter().copied().fold(f64::MAX, f64::min);
            let range = y.iter().fold(f64::MIN_POSITIVE, |range, y| range.max(y - low));
            y.iter_mut().for_each(|y| *y = (*y - low) / range);
            let mean = y.iter().sum::<f64>() / rows;
            let sd = (y.iter().map(|y| (y - mean) * (y - mean)).sum::<f64>() / rows).sqrt().max(1e-12);
            y.iter_mut().for_each(|y| *y = (*y - mean) / sd);
            scale = [low + range * mean, range * sd];
        }
        let bounds = match data.response().intervals() {
            Some(hidden) => {
                hidden.bounds().iter().map(|ends| ends.map(|end| ((end - hidden.mean) / hidden.sd) as f32)).collect()
            }
            None if data.has_plain_rows() || !matches!(data.response(), Response::Continuous(_)) => Vec::new(),
            None => y.iter().map(|&y| [y as f32; 2]).collect(),
        };
        // Classes and events have no σ to absorb the weights' scale.
        let weights = data.structure().weights.as_ref().map(|weights| {
            let exact: Vec<f64> = weights.iter().copied().map(f64::from).collect();
            let is_counted = data.response().is_binary() || data.response().events().is_some();
            let scale = if is_counted { data.response().worth_of(&exact) } else { rows / exact.iter().sum::<f64>() };
            weights.iter().map(|weight| weight * scale as f32).collect()
        });
        let (y, subject_count) = (y.into_iter().map(|y| y as f32).collect(), data.subject_count());
        let (blanks, shapes) =
            (columns.range(candidates..).filter_map(|own| blanks_of(own.1)).collect(), RefCell::default());
        Self {
            data,
            columns,
            candidates,
            choices,
            blanks,
            lines: Vec::new(),
            kernel,
            cancel,
            y,
            scale,
            is_for_the_mean: false,
            curves: Cell::new(0),
            bounds,
            weights,
            extremities: None,
            subject_count,
            shapes,
        }
    }

    fn changed(&self, data: Dataset, columns: BTreeMap<u32, Column>) -> Self {
        let changed = Self::new(data, columns, [self.candidates, self.choices], self.kernel, self.cancel);
        Self { is_for_the_mean: self.is_for_the_mean, curves: self.curves.clone(), ..changed }
    }

    /// The same columns and subjects, with another response and sampling `weights`.
    pub(crate) fn with_response(&self, response: Response, weights: &[f32]) -> Result<Self, Error> {
        let mut structure = self.data.structure().clone();
        (structure.weights, structure.is_sampled) = (Some(weights.to_vec()), true);
        Ok(self.changed(self.data.with_response(response)?.with_structure(structure)?, self.columns.clone()))
    }

    pub(crate) fn on_rows(&self, rows: &[usize]) -> Result<Self, Error> {
        let columns = self.columns.iter().map(|(&variable, column)| (variable, column.of_rows(rows))).collect();
        let extremities = self.extremities.as_ref().map(|all| rows.iter().map(|&row| all[row]).collect());
        Ok(Self { extremities, ..self.changed(self.data_of(rows)?, columns) })
    }

    /// The response, weights and subjects of these rows.
    pub(crate) fn data_of(&self, rows: &[usize]) -> Result<Dataset, Error> {
        let data = self.data.of_rows(rows)?;
        let mut structure = data.structure().clone();
        structure.subjects = structure.subjects.and_then(|subjects| renumbered(&subjects));
        data.with_structure(structure)
    }

    /// The rows that a search sees, unless that is all.
    pub(crate) fn thinned(&self) -> Result<Option<Self>, Error> {
        self.data.spaced_rows(TUNING.search_rows).map(|rows| self.on_rows(&rows)).transpose()
    }

    /// The same with `column` as `variable`.
    pub(crate) fn with_column(mut self, variable: u32, column: Column) -> Self {
        self.columns.insert(variable, column);
        self
    }

    /// The same with a line in `values` in every model.
    pub(crate) fn with_line(mut self, values: &[f64]) -> Self {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
        self.lines.push(values.iter().map(|value| ((value - mean) / sd.max(1e-30)) as f32).collect());
        self
    }

    /// The same with `values` as a covariate too, and its place. It gets a line in each of the `products` of `original`.
    pub(crate) fn with_covariate(
        &self,
        values: &[f64],
        original: u32,
        products: &[Term],
    ) -> Result<(Self, u32), Error> {
        let mut sample = self.on_rows(&Vec::from_iter(0..self.rows()))?;
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        for term in products.iter().filter(|term| term.is_joint()) {
            let mut product: Vec<f64> = values.iter().map(|value| value - mean).collect();
            for line in term.variables().iter().filter(|&&own| own != original).filter_map(|&own| self.line(own)) {
                product.iter_mut().zip(line.values(self.rows())).for_each(|(product, own)| *product *= f64::from(own));
            }
            sample = sample.with_line(&product);
        }
        let variable = self.variables().last().map_or(0, |last| last + 1).max(self.choices);
        let column = Cuts::choose(values, CutRule::Quantile, MAX_CUTS).column(values);
        Ok((sample.with_line(values).with_column(variable, column), variable))
    }

    /// A sample in which `variables`, of which none is a covariate, predict `values`. Rows keep their subjects alone.
    pub(crate) fn predicting(&self, values: Vec<f64>, variables: &[u32]) -> Result<Self, Error> {
        let mut structure = Structure::default();
        structure.subjects.clone_from(&self.data.structure().subjects);
        let data =
            Dataset::new(self.data.columns().to_vec(), Response::Continuous(values))?.with_structure(structure)?;
        let columns = variables.iter().map(|&variable| (variable, self.column(variable).clone())).collect();
        let own = Self::new(data, columns, [u32::MAX, variables.len() as u32], self.kernel, self.cancel);
        Ok(Self { curves: self.curves.clone(), ..own })
    }

    /// In rising order.
    pub(crate) fn variables(&self) -> impl DoubleEndedIterator<Item = u32> {
        self.columns.keys().copied()
    }

    pub(crate) fn covariates(&self) -> impl Iterator<Item = u32> {
        self.columns.range(self.candidates..).map(|entry| *entry.0)
    }

    pub(crate) fn candidates(&self) -> u32 {
        self.candidates.min(self.choices)
    }

    pub(crate) fn column(&self, variable: u32) -> &Column {
        &self.columns[&variable]
    }

    pub(crate) fn subjects(&self) -> Option<&[u32]> {
        self.data.structure().subjects.as_deref()
    }

    pub(crate) fn weight(&self, row: usize) -> f32 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// Each subject's sum of `value` over its rows. Empty without subjects.
    pub(crate) fn by_subject(&self, value: impl Fn(usize) -> f32) -> Vec<f64> {
        let mut sums = vec![0.0; self.subject_count];
        for (row, &subject) in self.subjects().unwrap_or_default().iter().enumerate() {
            sums[subject as usize] += f64::from(value(row));
        }
        sums
    }

    /// Whether a variable is the same in all rows of each subject.
    pub(crate) fn describes_subjects(&self, variable: u32) -> bool {
        let (mut first, bins) = (vec![None; self.subject_count], self.column(variable).bins());
        let agrees = |(&subject, &bin): (&u32, &u8)| *first[subject as usize].get_or_insert(bin) == bin;
        self.subjects().is_some_and(|subjects| subjects.iter().zip(bins).all(agrees))
    }

    /// Whether the working weights give each row a variance of 1. Otherwise the misfit tells the variance.
    pub(crate) fn has_unit_noise(&self) -> bool {
        self.is_binary() || !self.data.has_plain_rows()
    }

    /// Whether the rows have subjects or weights, which seldom leave the noise even. Such a sample has unit noise.
    pub(crate) fn has_uneven_rows(&self) -> bool {
        self.subjects().is_some() || self.weights.is_some()
    }

    pub(crate) fn is_covariate(&self, variable: u32) -> bool {
        variable >= self.candidates
    }

    pub(crate) fn rows(&self) -> usize {
        self.y.len()
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.data.response().is_binary()
    }

    pub(crate) fn events(&self) -> Option<&Events> {
        self.data.response().events()
    }

    /// Whether it is classes or events, whose variance follows from their mean.
    pub(crate) fn is_counted(&self) -> bool {
        self.is_binary() || self.events().is_some()
    }

    pub(crate) fn is_category(&self, variable: u32) -> bool {
        self.column(variable).kind() == Kind::Categorical
    }

    /// Whether `variable` is a category, and `other` has one value in each of its levels.
    pub(crate) fn fixes(&self, variable: u32, other: u32) -> bool {
        let (mut rows, mut values) = (self.column(variable).bins().iter().zip(self.column(other).bins()), [None; 256]);
        self.is_category(variable) && rows.all(|(&level, &bin)| *values[usize::from(level)].get_or_insert(bin) == bin)
    }

    pub(crate) fn go_on(&self) -> Result<(), Error> {
        if self.cancel.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn sums<'w>(&self, weights: Option<&'w [f32]>) -> Sums<'w> {
        Sums { kernel: self.kernel, rows: self.rows(), stride: 1, weights, pooling: None }
    }

    /// Weighted, and less what the subjects' intercepts take.
    pub(crate) fn sums_under<'w>(&'w self, working: &'w Working) -> Sums<'w> {
        Sums { pooling: self.subjects().zip(working.pooling.as_deref()), ..self.sums(working.weights.as_deref()) }
    }

    /// From now on, each curve gets its share of the room in a model like this.
    pub(crate) fn make_room_for(&self, model: &[Term]) {
        self.curves.set(variables_of(model.iter().filter(|term| !term.is_line())).len());
    }

    /// More rows can show finer detail. Many curves share a feature for every ten rows, or a quarter of the largest model.
    pub(crate) fn factor(&self, variable: u32) -> Factor<'_> {
        let finest = (libm::cbrt(self.rows() as f64) as usize).clamp(5, TUNING.most_shapes);
        let room = (self.rows() / 10).clamp(TUNING.most_features / 4, TUNING.most_features);
        self.coarse_factor(variable, (room / self.curves.get().max(1)).clamp(3, finest))
    }

    pub(crate) fn coarse_factor(&self, variable: u32, most: usize) -> Factor<'_> {
        self.factor_of(self.column(variable), most)
    }

    pub(crate) fn factor_of<'c>(&self, column: &'c Column, most: usize) -> Factor<'c> {
        Factor {
            kernel: self.kernel,
            bins: column.bins(),
            shapes: self.shapes.borrow_mut().of(column, most, self.kernel),
        }
    }

    /// A variable's simplest feature. A constant has none.
    pub(crate) fn line(&self, variable: u32) -> Option<Feature<'_>> {
        self.coarse_factor(variable, 1).features().into_iter().next()
    }

    /// What every model has: the constant, and a line in each covariate and in its blanks.
    pub(crate) fn fixed(&self) -> Vec<Feature<'_>> {
        let columns = self.covariates().map(|variable| self.column(variable)).chain(&self.blanks);
        let lines = columns.flat_map(|column| self.factor_of(column, 1).features());
        [Feature::default()].into_iter().chain(lines).chain(self.lines.iter().cloned().map(Feature::dense)).collect()
    }

    /// A term's features, those with the largest prior variance first. No level of a category is simpler than another, so
    /// its line has them all, and its products have three times as many.
    pub(crate) fn features(&self, term: Term) -> Vec<Feature<'_>> {
        let variables = term.variables();
        if let Some(band) = term.band() {
            return self.details(variables, band);
        }
        if term.is_levels() {
            let column = self.column(variables[0]);
            return Factor { kernel: self.kernel, bins: column.bins(), shapes: codes(column, &self.y) }.features();
        }
        if let &[variable] = variables {
            return if term.is_line() { self.coarse_factor(variable, 1) } else { self.factor(variable) }.features();
        }
        let has_category = variables.iter().any(|&variable| self.is_category(variable));
        let most = TUNING.joint_features * if has_category { 3 } else { 1 };
        let extend = |features: Vec<_>, &variable| self.coarse_factor(variable, 3).join(&features, most);
        let mut features = variables.iter().fold(vec![Feature::default()], extend);
        // A product of rare columns marks a row or two, and a search could fit every odd row with one.
        features.retain(|feature| feature.effective_rows(self.rows()) >= TUNING.fewest_rows);
        features
    }

    /// How many curves and pairs may have details. With more, they could learn rows that are repeated by heart.
    pub(crate) fn room_for_details(&self) -> usize {
        ((self.rows() / 10).min(TUNING.most_features / 4) / (TUNING.joint_features << BANDS)).max(1)
    }

    /// Each band has as many features as come before it, and needs ten rows for each. Nothing says which of them a cycle
    /// or a map needs, so all have one prior.
    fn details(&self, variables: &[u32], band: u8) -> Vec<Feature<'_>> {
        let (first, finest) = (TUNING.joint_features << band, TUNING.joint_features << BANDS);
        let all = match *variables {
            _ if 20 * first > self.rows() || variables.iter().any(|&own| self.is_category(own)) => Vec::new(),
            [one, other] => {
                let [one, other] = [one, other].map(|variable| self.coarse_factor(variable, finest.isqrt() + 1));
                one.join(&other.features(), 2 * first)
            }
            _ => self.coarse_factor(variables[0], 2 * first).features(),
        };
        let variance = TUNING.curve_variance / 3.0;
        all.into_iter().skip(first).map(|feature| feature.with_variance(variance)).collect()
    }
}

/// Subjects as numbers from 0, without gaps. `None` if there is only one.
fn renumbered(subjects: &[u32]) -> Option<Vec<u32>> {
    let all = Vec::from_iter(BTreeSet::from_iter(subjects));
    (all.len() > 1).then(|| subjects.iter().map(|subject| all.partition_point(|&own| own < subject) as u32).collect())
}

/// One column's shapes.
pub(crate) struct Factor<'a> {
    kernel: Kernel,
    bins: &'a [u8],
    pub(super) shapes: Vec<Rc<Shape>>,
}

impl<'a> Factor<'a> {
    pub(crate) fn features(&self) -> Vec<Feature<'a>> {
        self.times(&Feature::default(), usize::MAX)
    }

    /// `feature` times each of the first `most` shapes.
    fn times(&self, feature: &Feature<'a>, most: usize) -> Vec<Feature<'a>> {
        self.shapes.iter().take(most).map(|shape| feature.times(self.bins, shape, self.kernel)).collect()
    }

    /// The `most` likeliest products of a shape and one of `features`.
    pub(crate) fn join(&self, features: &[Feature<'a>], most: usize) -> Vec<Feature<'a>> {
        let mut products: Vec<_> = features.iter().take(most).flat_map(|feature| self.times(feature, most)).collect();
        let expected = |feature: &Feature| feature.variance() * feature.mean_square();
        products.sort_by(|a, b| expected(b).total_cmp(&expected(a)));
        products.truncate(most);
        products
    }
}
