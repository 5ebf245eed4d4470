//! The answer of an analysis, in every form.

use crate::design::Design;
use crate::options::Dialect;
use crate::output::{self, Document};
use crate::{Error, Format, Model};

/// What an [`Analysis`](crate::Analysis) found.
pub struct Report {
    pub(crate) document: Document,
    pub(crate) design: Design,
    pub(crate) model: Option<Model>,
    pub(crate) recipe: String,
    pub(crate) dialect: Dialect,
}

impl Report {
    /// The names of the selected variables, in column order.
    pub fn selected(&self) -> &[String] {
        &self.document.selected
    }

    /// Each predictor's name and its score of this name, such as `q_value`, in column order.
    pub fn scores(&self, name: &str) -> Vec<(&str, f64)> {
        let variables = self.document.variables.all.iter();
        variables.filter_map(|variable| Some((variable.name.as_str(), variable.score(name)?))).collect()
    }

    /// What the reader should know before relying on the answer.
    pub fn warnings(&self) -> Vec<String> {
        self.document.warnings.iter().map(|warning| self.dialect.translate(warning)).collect()
    }

    /// The model, if the analysis was a fit that kept one.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// As text to read, as `result.json`, or as a CSV table of every variable and score. The JSON is the same from every
    /// front end.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Table => output::summary(&self.document, self.dialect),
            Format::Json => output::json(&self.document),
            Format::Csv => self.document.variables.csv(),
        }
    }

    /// As CSV, the table of effects: a row for each comparison of two values. Only the default method has one.
    pub fn effects_csv(&self) -> Option<String> {
        self.document.effects_csv()
    }

    /// One page with no scripts and no links, so that it works offline and in any mail client.
    pub fn to_html(&self) -> Result<String, Error> {
        output::page(&self.document, &self.design, &self.recipe, self.dialect)
            .map_err(|error| Error::of(error, self.dialect))
    }
}
