//! Warnings that a finding, or its effect, may belong to another column, or be less sure than it looks.

use bartsel_coordinator::ConsensusDetails;
use bartsel_sampler::{Dataset, MISSING};

use super::borrowing::{self, share_of};
use crate::design::Design;
use crate::wording::{listed, quoted};

pub(super) fn warnings(design: &Design, data: &Dataset, details: &ConsensusDetails, selected: &[bool]) -> Vec<String> {
    let (names, predictors): (Vec<_>, Vec<_>) = design.predictors().unzip();
    let (names, column) = (&names[..], |place: usize| &data.columns()[place]);
    let blank_level = |place: usize| predictors[place].encoding.missing_bin().filter(|&bin| bin != MISSING);
    let borrowing = |hidden: &dyn Fn(usize) -> Option<f64>| {
        let mut each = details.portraits.iter().map(|portrait| borrowing::borrowers(data, portrait, selected, hidden));
        each.find(|pairs| !pairs.is_empty()).unwrap_or_default()
    };
    let gaps = details.gaps.iter().map(|pair| gap(pair.map(|place| names[place])));
    let others = [
        sums(&details.sums, names),
        labels(details.labels.iter().map(|&place| names[place]).collect()),
        borrowers(&borrowing(&|place| Some(share_of(column(place), MISSING))), names),
        filled_in(&borrowing(&|place| borrowing::filled_in(column(place))), names),
        cut_off(&borrowing(&|place| borrowing::cut_off(column(place), predictors[place].range()?)), names),
        unknown_levels(&borrowing(&|place| Some(share_of(column(place), blank_level(place)?))), names),
        chosen_rows(
            details.telling_blanks.iter().filter(|&&place| selected[place]).map(|&place| names[place]).collect(),
        ),
        details.portraits.iter().any(|portrait| portrait.is_noise_lopsided).then(|| lopsided(design)),
    ];
    gaps.chain(others.into_iter().flatten()).collect()
}

fn lopsided(design: &Design) -> String {
    format!(
        "the noise in {} is far larger in some rows than in most, as when effects multiply. So the intervals of the \
         effects can be too narrow. The selection does not rest on them. For counts, add --family counts. For an \
         amount, its logarithm may be a better response",
        quoted(&design.response.name)
    )
}

fn gap(names: [&str; 2]) -> String {
    let [selected, gappy] = names.map(quoted);
    format!(
        "{selected} follows {gappy}, which is missing in too many rows to leave them out. So {selected} may only stand in \
         for those values. To be sure, run again on the rows that have both"
    )
}

/// Of selected variables that each take in part of the effect of a variable with blanks.
fn borrowers(pairs: &[[usize; 2]], names: &[&str]) -> Option<String> {
    let [borrower, lender] = pairs.first()?.map(|place| quoted(names[place]));
    let mut text = format!(
        "the effect of {borrower} includes part of that of {lender}, which it stands in for where that is missing. For its \
         own effect, run again on the rows that have both"
    );
    if pairs.len() > 1 {
        text += &format!(". The like holds for {}", listed(pairs[1..].iter().map(|pair| quoted(names[pair[0]])), 6));
    }
    Some(text)
}

/// Of selected variables that may only sum up other columns, each with those.
fn sums(sums: &[(usize, Vec<usize>)], names: &[&str]) -> Option<String> {
    let named = |places: &mut dyn Iterator<Item = &usize>| listed(places.map(|&place| quoted(names[place])), 6);
    let ((first, sources), others) = sums.split_first()?;
    let mut text = format!(
        "{} may only stand in for {}, as a total does for its items: a blend of them does much of its work. If it is \
         made from them, --exclude it",
        quoted(names[*first]),
        named(&mut sources.iter())
    );
    if !others.is_empty() {
        text += &format!(". Other blends could likewise replace {}", named(&mut others.iter().map(|own| &own.0)));
    }
    Some(text)
}

fn labels(names: Vec<&str>) -> Option<String> {
    (!names.is_empty()).then(|| {
        format!(
            "the values of {} act as labels: each has its own level of the response, in no order. If they are codes, name \
             the column in --categorical. If each belongs to one site or person, anything else about those may be the \
             driver: name them in --subject",
            listed(names.into_iter().map(quoted), 6)
        )
    })
}

/// Of selected variables that follow one whose blanks seem to have been filled in.
fn filled_in(pairs: &[[usize; 2]], names: &[&str]) -> Option<String> {
    let [lender, borrowers] = first_lender(pairs, names)?;
    Some(format!(
        "one value in the middle of {lender} fills far more rows than any other. If it was written in for missing values, \
         make those cells blank: {borrowers} may only stand in for them"
    ))
}

/// Of selected variables that follow one which seems to be cut off at a limit.
fn cut_off(pairs: &[[usize; 2]], names: &[&str]) -> Option<String> {
    let [lender, borrowers] = first_lender(pairs, names)?;
    Some(format!(
        "many rows share the lowest or highest value of {lender}. If that is a limit, as of detection, {borrowers} may only \
         stand in for what lies beyond it. To be sure, run again on the rows within the limit"
    ))
}

/// Of selected variables that follow a category with blanks.
fn unknown_levels(pairs: &[[usize; 2]], names: &[&str]) -> Option<String> {
    let [lender, borrowers] = first_lender(pairs, names)?;
    Some(format!(
        "the blanks of {lender} count as a level. If they mean that its level is not known, {borrowers} may only stand in \
         for it there. To be sure, run again on the rows that have it"
    ))
}

/// Its name, and those of its borrowers.
fn first_lender(pairs: &[[usize; 2]], names: &[&str]) -> Option<[String; 2]> {
    let lender = pairs.first()?[1];
    let borrowers = pairs.iter().filter(|pair| pair[1] == lender).map(|pair| quoted(names[pair[0]]));
    Some([quoted(names[lender]), listed(borrowers, 6)])
}

/// Of selected variables whose being blank predicts the response.
fn chosen_rows(names: Vec<&str>) -> Option<String> {
    (!names.is_empty()).then(|| {
        format!(
            "the rows that have {} differ in their response from those that lack it. If the response decided what was \
             measured, as with a test that is ordered for the ill, that alone can make a column look like a driver",
            listed(names.into_iter().map(quoted), 6)
        )
    })
}
