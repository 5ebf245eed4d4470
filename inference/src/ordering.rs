//! Classes often lie along one scale, as stages do, and a test along it sees more than one of any single class.

use bartsel_sampler::math::spread;
use bartsel_sampler::{Column, Dataset, Error, Intervals, Kind, MISSING, Response, probit};

/// With more classes, there are too many orders to pay for the choice of one.
pub const ORDERED: std::ops::RangeInclusive<usize> = 3..=5;
const ORDERING_ROWS: usize = 5000;

/// The classes in the order that the predictors show best, and the number of orders that there were. Each of `parts`
/// marks the rows of one class.
pub fn best(data: &Dataset, parts: &[Response]) -> Result<Option<(Response, u32)>, Error> {
    let (count, marks) = (parts.len(), parts.iter().map(Response::to_numbers));
    let marks: Vec<_> = marks.take(*ORDERED.end()).collect();
    let codes = (0..data.rows()).map(|row| marks.iter().position(|part| part.get(row) == Some(&1.0)));
    let Some(codes) = codes.collect::<Option<Vec<usize>>>().filter(|_| ORDERED.contains(&count)) else {
        return Ok(None);
    };
    let mut shares = vec![0.0; count];
    codes.iter().for_each(|&code| shares[code] += 1.0 / codes.len() as f64);
    let contrasts = contrasts(data, &codes, count);
    let merit = |order: &Vec<usize>| {
        let (mut scores, mut below) = (vec![0.0; count], 0.0);
        for &class in order {
            scores[class] = shares[class].sqrt() * probit(below + shares[class] / 2.0);
            below += shares[class];
        }
        let along = |contrast: &[f64]| contrast.iter().zip(&scores).map(|(a, b)| a * b).sum::<f64>();
        contrasts.iter().map(|contrast| along(contrast).powi(2)).sum::<f64>() / along(&scores)
    };
    let mut orders = orders(count);
    orders.retain(|order| order[0] < order[count - 1]);
    let merits = orders.iter().map(|order| (merit(order), order));
    let best = merits.min_by(|a, b| b.0.total_cmp(&a.0)).map_or(&orders[0], |entry| entry.1);
    let places: Vec<usize> = codes.iter().filter_map(|code| best.iter().position(|class| class == code)).collect();
    Ok(Some((Response::Intervals(Intervals::of_steps(&places, count, |_| 1.0)?.0), orders.len() as u32)))
}

fn orders(count: usize) -> Vec<Vec<usize>> {
    let insert =
        |order: Vec<usize>| (0..count).map(move |place| [&order[..place], &[count - 1], &order[place..]].concat());
    if count == 0 { vec![Vec::new()] } else { orders(count - 1).into_iter().flat_map(insert).collect() }
}

/// For each ordered predictor, each class's z-score for its mean bin. One that chance could give is scaled almost away.
fn contrasts(data: &Dataset, codes: &[usize], count: usize) -> Vec<Vec<f64>> {
    let by_chance = count as f64 + 2.0 * libm::log(data.candidates() as f64);
    let seen: Vec<usize> = spread(codes.len(), ORDERING_ROWS).collect();
    let contrast = |column: &Column| {
        let rows = seen.iter().map(|&row| (column.bins()[row], codes[row]));
        let (mut classes, mut squares) = (vec![[0.0; 2]; count], 0.0);
        for (bin, code) in rows.filter(|row| row.0 != MISSING) {
            classes[code] = [classes[code][0] + 1.0, classes[code][1] + f64::from(bin)];
            squares += f64::from(bin).powi(2);
        }
        let [rows, sum] = [0, 1].map(|part| classes.iter().map(|class| class[part]).sum::<f64>());
        let (mean, variance) = (sum / rows, squares / rows - (sum / rows).powi(2));
        let scores: Vec<f64> =
            classes.iter().map(|[rows, sum]| (sum - rows * mean) / (rows * variance).sqrt().max(1e-9)).collect();
        let scale = (1.0 - by_chance / scores.iter().map(|score| score * score).sum::<f64>()).max(1e-6).sqrt();
        scores.iter().map(|score| scale * score).collect::<Vec<_>>()
    };
    let ordered = data.columns()[..data.candidates()].iter().filter(|column| column.kind() != Kind::Categorical);
    ordered.map(contrast).filter(|scores| scores.iter().all(|score| score.is_finite())).collect()
}
