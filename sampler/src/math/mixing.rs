//! How well chains mix (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

use super::probits;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|x| (x - centre) * (x - centre)).sum::<f64>() / (values.len() - 1) as f64
}

/// The chains' common length, their mean variance, and the pooled estimate of variance.
fn variances(chains: &[&[f64]]) -> Option<(usize, f64, f64)> {
    let length = chains.first()?.len();
    if length < 4 || chains.iter().any(|chain| chain.len() != length) {
        return None;
    }
    let within = mean(&chains.iter().map(|chain| variance(chain)).collect::<Vec<_>>());
    let means: Vec<f64> = chains.iter().map(|chain| mean(chain)).collect();
    let between = if chains.len() > 1 { variance(&means) } else { 0.0 };
    (within > 0.0).then_some((length, within, within * (length - 1) as f64 / length as f64 + between))
}

/// R-hat over the halves of each chain. `None` if they are too short, unequal or constant.
pub fn split_r_hat(chains: &[&[f64]]) -> Option<f64> {
    let halves = chains.iter().flat_map(|chain| [&chain[..chain.len() / 2], &chain[chain.len().div_ceil(2)..]]);
    variances(&halves.collect::<Vec<_>>()).map(|(_, within, pooled)| (pooled / within).sqrt())
}

/// The number of independent draws that the chains are worth, by Geyer's initial monotone sequence.
/// `None` if they are too short, unequal or constant.
pub fn effective_sample_size(chains: &[&[f64]]) -> Option<f64> {
    let (length, within, pooled) = variances(chains)?;
    let centre = |chain: &&[f64]| {
        let centre = mean(chain);
        chain.iter().map(|x| x - centre).collect()
    };
    let centred: Vec<Vec<f64>> = chains.iter().map(centre).collect();
    let draws = (length * chains.len()) as f64;
    let correlation = |lag: usize| {
        let covariance = centred.iter().map(|chain| super::dot(&chain[lag..], chain)).sum::<f64>() / draws;
        if lag == 0 { 1.0 } else { 1.0 - (within - covariance) / pooled }
    };
    let (mut time, mut ceiling) = (-1.0, f64::INFINITY);
    for lag in (0..length - 3).step_by(2) {
        let even = correlation(lag);
        let pair = even + correlation(lag + 1);
        if pair <= 0.0 {
            time += even.max(0.0);
            break;
        }
        ceiling = pair.min(ceiling);
        time += 2.0 * ceiling;
    }
    Some(draws / time.max(1.0 / libm::log10(draws)))
}

/// The standard normal value of each value's rank (Blom 1958). Ties share their mean rank.
pub fn normal_scores(values: &[f64]) -> Vec<f64> {
    scores_in_order(values, &rising_order(values))
}

fn rising_order(values: &[f64]) -> Vec<usize> {
    // Plain integers sort several times as fast. Each has a value's leading bits and its place, so little is left to do.
    let low = values.len().next_power_of_two() as u64 - 1;
    let key = |value: &f64| value.to_bits() ^ if value.is_sign_negative() { u64::MAX } else { 1 << 63 };
    let mut keys: Vec<u64> = values.iter().zip(0..).map(|(value, place)| key(value) & !low | place).collect();
    keys.sort_unstable();
    let mut order: Vec<usize> = keys.iter().map(|key| (key & low) as usize).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

fn scores_in_order(values: &[f64], order: &[usize]) -> Vec<f64> {
    let (mut shares, mut below) = (vec![0.0; values.len()], 0.0);
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let share = (below + tied.len() as f64 / 2.0 + 0.125) / (values.len() as f64 + 0.25);
        tied.iter().for_each(|&row| shares[row] = share);
        below += tied.len() as f64;
    }
    probits(&shares)
}

/// The rank-normalised split R-hat, which also notices chains that differ only in spread, and the bulk effective sample
/// size. `None` if the chains are too short, unequal or constant.
pub fn rank_normalised_mixing(chains: &[&[f64]]) -> Option<(f64, f64)> {
    let (length, ..) = variances(chains)?;
    let values = chains.concat();
    let mut order = rising_order(&values);
    let scores = scores_in_order(&values, &order);
    // The sizes fall and then rise, so this sort is only a merge.
    let sizes: Vec<f64> = scores.iter().map(|score| score.abs()).collect();
    order.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    let folded = scores_in_order(&sizes, &order);
    let [bulk, tails] = [&scores, &folded].map(|all| all.chunks(length).collect::<Vec<_>>());
    let halves: Vec<&[f64]> = bulk.iter().flat_map(|chain| chain.chunks_exact(length / 2).take(2)).collect();
    Some((split_r_hat(&bulk)?.max(split_r_hat(&tails).unwrap_or(0.0)), effective_sample_size(&halves)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Portable;
    use crate::math::stream::Stream;

    fn autoregression(seed: u64, slope: f64, level: f64) -> Vec<f64> {
        let mut stream = Stream::new(Portable, seed);
        let step = |x: &mut f64, _| {
            *x = slope * *x + stream.normal();
            Some(*x + level)
        };
        (0..20_000).scan(0.0, step).collect()
    }

    #[test]
    fn values_that_differ_in_their_last_bits_are_in_order_too() {
        let values = [1_f64.next_up(), -2.0, 1.0, (-2_f64).next_down(), 0.0];
        assert_eq!(rising_order(&values), [3, 1, 4, 2, 0]);
    }

    #[test]
    fn sample_size_matches_theory_for_an_autoregression() {
        let size = effective_sample_size(&[&autoregression(1, 0.8, 0.0), &autoregression(2, 0.8, 0.0)]).unwrap();
        assert!((size / (40_000.0 * 0.2 / 1.8) - 1.0).abs() < 0.1, "{size}");
    }

    #[test]
    fn ranks_show_a_difference_in_spread_and_see_through_heavy_tails() {
        let (first, second) = (autoregression(1, 0.0, 0.0), autoregression(2, 0.0, 0.0));
        let wider: Vec<f64> = second.iter().map(|x| 3.0 * x).collect();
        assert!(split_r_hat(&[&first, &wider]).unwrap() < 1.01);
        assert!(rank_normalised_mixing(&[&first, &wider]).unwrap().0 > 1.1);

        let stretched = |chain: &[f64]| chain.iter().map(|x| (4.0 * x).exp()).collect::<Vec<_>>();
        let (r_hat, size) = rank_normalised_mixing(&[&stretched(&first), &stretched(&second)]).unwrap();
        assert!(r_hat < 1.01 && (size / 40_000.0 - 1.0).abs() < 0.1, "{r_hat} {size}");
    }

    #[test]
    fn r_hat_tells_agreeing_chains_from_parted_ones() {
        let first = autoregression(1, 0.0, 0.0);
        assert!(split_r_hat(&[&first, &autoregression(2, 0.0, 0.0)]).unwrap() < 1.01);
        assert!(split_r_hat(&[&first, &autoregression(2, 0.0, 2.0)]).unwrap() > 1.4);
        assert_eq!(split_r_hat(&[&[1.0; 10]]), None);
    }
}
