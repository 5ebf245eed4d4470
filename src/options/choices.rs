//! The options that take one of a few words.

use super::{Kind, Scalar};

/// Declares an enum with the spellings and the help of each variant.
macro_rules! choices {
    ($(#[$attribute:meta])* $name:ident {$(#[doc = $help:literal] $variant:ident = $first:literal $(| $other:literal)*,)+}) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
        #[non_exhaustive]
        pub enum $name {$(#[doc = $help] #[serde(rename = $first)] $variant,)+}

        impl $name {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            /// The spellings and the help of each, in the same order.
            pub const CHOICES: &[$crate::options::Choice] =
                &[$($crate::options::Choice { names: &[$first $(, $other)*], help: $help.trim_ascii() }),+];

            /// The variant with this spelling.
            pub fn named(text: &str) -> Option<Self> {
                Self::CHOICES.iter().position(|choice| choice.names.contains(&text)).map(|place| Self::ALL[place])
            }

            /// Its usual spelling.
            pub fn name(self) -> &'static str {
                Self::CHOICES[self as usize].names[0]
            }
        }

        impl $crate::options::Scalar for $name {
            const KIND: $crate::options::Kind = $crate::options::Kind::Choice(Self::CHOICES);

            fn parse(text: &str) -> Option<Self> {
                Self::named(text)
            }

            fn spell(&self) -> String {
                self.name().into()
            }
        }
    };
}
pub(crate) use choices;

choices! {
    /// A way to select variables.
    MethodName {
        /// Tests each variable given the others, with q-values; the most accurate
        Consensus = "consensus",
        /// Compares importance with that from shuffled responses
        Permute = "permute",
        /// Backward elimination; p(p+1)/2 fits
        Backward = "backward",
        /// One sparse chain; the quickest
        Dart = "dart",
        /// ABC Bayesian forests
        Abc = "abc",
        /// Clustering of split counts; never selects nothing
        Vc = "vc",
    }
}

choices! {
    /// The kind of response.
    FamilyChoice {
        /// binary for two values, normal for other numbers, ordinal for an ordered factor, and classes for other text
        Auto = "auto",
        /// A number with normal errors, after any transform
        Normal = "normal",
        /// One of two classes
        Binary = "binary",
        /// A whole number from 0 up
        Counts = "counts",
        /// Classes in an order
        Ordinal = "ordinal",
        /// Classes in no order
        Classes = "classes",
        /// A time that may be censored
        Survival = "survival",
    }
}

choices! {
    /// What the rows' weights mean.
    WeightKind {
        /// Twice the weight is half the noise's variance, as for a mean of twice as many measurements
        Precision = "precision",
        /// A row stands for this many in a population, as in a survey
        Sampling = "sampling",
        /// A row was seen this many times
        Counts = "counts",
    }
}

choices! {
    /// What is done to a numeric response before fitting.
    TransformChoice {
        /// none if the response is near normal, log if its logarithm is, and otherwise rank
        Auto = "auto",
        /// Fit the response as it is
        None = "none",
        /// Replace each value by the normal score of its rank
        Rank = "rank",
        /// Fit log(y), or log(1 + y) if there are zeros
        Log = "log",
    }
}

choices! {
    /// Something whose numbers are to be reproduced.
    Compat {
        /// The defaults and numbers of bartsel 0.1.0
        FirstRelease = "0.1" | "0.1.0",
        /// The R package BartMixVs: its miscounted birth ratio, binary weight 2 and even cuts
        Bartmixvs = "bartmixvs",
    }
}

choices! {
    /// The prior on which variable a split uses.
    Prior {
        /// All alike
        Uniform = "uniform",
        /// Favours a few, which it learns
        Dirichlet = "dirichlet",
    }
}

choices! {
    /// Where to cut a column of many values.
    CutChoice {
        /// quantile for consensus; otherwise even, unless outliers would crowd the rows into a few bins
        Auto = "auto",
        /// At evenly spaced values
        Even = "even",
        /// Into equal numbers of rows
        Quantile = "quantile",
    }
}

choices! {
    /// The decimal mark. The other of the two may group thousands.
    DecimalMark {
        /// As in 1.5
        Point = "point" | ".",
        /// As in 1,5
        Comma = "comma" | ",",
    }
}

choices! {
    /// The order of day and month in a date.
    DateOrder {
        /// Day first
        Dmy = "dmy",
        /// Month first
        Mdy = "mdy",
    }
}

/// The byte between the fields of a text table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Separator(pub u8);

impl Scalar for Separator {
    const KIND: Kind = Kind::Text;

    fn parse(text: &str) -> Option<Self> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Some(Self(b'\t')),
            b"space" => Some(Self(b' ')),
            &[byte] if !b"\"\r\n".contains(&byte) => Some(Self(byte)),
            _ => None,
        }
    }

    fn spell(&self) -> String {
        if self.0 == b'\t' { "tab".into() } else { char::from(self.0).into() }
    }
}
