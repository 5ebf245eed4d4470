//! Puts names and numbers into sentences, safely for a terminal.

const QUOTED_CHARACTERS: usize = 60;

/// Spells out control characters and direction overrides, which could rewrite the screen.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// A name or a cell in quotation marks, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(QUOTED_CHARACTERS).collect();
    format!("\"{}{}\"", printable(&start), if start.len() < text.len() { "…" } else { "" })
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "a, b and c", or "a, b and 7 more" beyond `most` items.
pub(crate) fn listed(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > most + 1 {
        let rest = items.split_off(most).len();
        items.push(format!("{rest} more"));
    }
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// A number to read rather than to compute with.
pub(crate) fn rounded(value: f64) -> String {
    match value.abs() {
        size if size < 1e9 && value.fract() == 0.0 => format!("{value:.0}"),
        0.001..10.0 => format!("{value:.3}"),
        10.0..1e9 => format!("{value:.1}"),
        _ => format!("{value:.1e}"),
    }
}

/// Three significant digits, or all of a whole number's, without trailing zeros.
pub(crate) fn brief(value: f64) -> String {
    with_more_digits(value, 0)
}

/// The same, with enough digits to show a difference of `gap` to within about a tenth.
pub(crate) fn apart(value: f64, gap: f64) -> String {
    with_more_digits(
        value,
        (libm::log10(value.abs()).floor() - libm::log10(gap.abs()).floor() - 1.0).min(14.0) as usize,
    )
}

fn with_more_digits(value: f64, more: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e12 => {
            let text = format!("{value:.*}", (2.0 + more as f64 - libm::log10(size).floor()).max(0.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
        }
        _ => format!("{value:.*e}", 1 + more + usize::from(more > 0)),
    }
}

/// `*` stands for any text, and `?` for any one character.
pub(crate) fn matches_pattern(pattern: &[char], name: &str) -> bool {
    // Whether each start of the pattern matches what has been read of the name.
    let mut reached: Vec<bool> =
        (0..=pattern.len()).map(|end| pattern[..end].iter().all(|&sign| sign == '*')).collect();
    for letter in name.chars() {
        let mut before = std::mem::replace(&mut reached[0], false);
        for (place, &sign) in pattern.iter().enumerate() {
            let now = if sign == '*' {
                reached[place] || reached[place + 1]
            } else {
                before && (sign == '?' || sign == letter)
            };
            before = std::mem::replace(&mut reached[place + 1], now);
        }
    }
    reached[pattern.len()]
}

/// A key that puts `chr2` before `chr10`.
pub(crate) fn natural_order(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| if run.starts_with(|letter: char| letter.is_ascii_digit()) { format!("{run:0>20}") } else { run })
        .collect()
}
