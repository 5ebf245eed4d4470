//! Small tables to spell in many ways.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, limit: u32) -> u32 {
        self.0.random_range(0..limit)
    }

    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Close enough to a standard normal.
    pub(crate) fn noise(&mut self) -> f64 {
        (0..12).map(|_| self.uniform()).sum::<f64>() - 6.0
    }
}

/// A header, and then rows.
#[derive(Clone)]
pub(crate) struct Sheet(pub(crate) Vec<Vec<String>>);

impl Sheet {
    /// `row` gives each line, with commas between its cells.
    pub(crate) fn generate(header: &str, rows: usize, seed: u64, mut row: impl FnMut(&mut Random) -> String) -> Self {
        let mut random = Random::new(seed);
        let lines = [header.to_owned()].into_iter().chain((0..rows).map(|_| row(&mut random)));
        Self(lines.map(|line| line.split(',').map(String::from).collect()).collect())
    }

    /// `y` depends on `dose` and `région`. `income` is sometimes missing.
    pub(crate) fn patients() -> Self {
        Self::generate("dose,income,région,smoker,y", 200, 1, |random| {
            let (dose, region) = (f64::from(random.below(1000)) / 100.0, random.below(3) as usize);
            let income = if random.below(10) == 0 { "NA".into() } else { (1000 + random.below(90_000)).to_string() };
            let y = dose + [0.0, 6.0, -3.0][region] + random.noise();
            format!("{dose:.2},{income},{},{},{y:.2}", ["east", "north", "süd"][region], random.below(2) == 0)
        })
    }

    fn place(&self, name: &str) -> usize {
        self.0[0].iter().position(|header| header == name).unwrap()
    }

    pub(crate) fn column(&self, name: &str) -> impl Iterator<Item = &str> {
        let place = self.place(name);
        self.0[1..].iter().map(move |row| row[place].as_str())
    }

    /// `spell` gets each row's number, from 1, and its cell.
    pub(crate) fn respell(mut self, name: &str, spell: impl Fn(usize, &str) -> String) -> Self {
        let place = self.place(name);
        self.0.iter_mut().enumerate().skip(1).for_each(|(number, row)| row[place] = spell(number, &row[place]));
        self
    }

    pub(crate) fn with_cell(self, name: &str, row: usize, text: &str) -> Self {
        self.respell(name, |number, cell| if number == row { text } else { cell }.into())
    }

    /// Puts a new column first.
    pub(crate) fn with_column(mut self, name: &str, cell: impl Fn(usize) -> String) -> Self {
        for (number, row) in self.0.iter_mut().enumerate() {
            row.insert(0, if number == 0 { name.into() } else { cell(number) });
        }
        self
    }

    pub(crate) fn renamed(mut self, name: &str, to: &str) -> Self {
        let place = self.place(name);
        self.0[0][place] = to.into();
        self
    }

    pub(crate) fn joined(&self, separator: &str) -> String {
        self.0.iter().map(|row| row.join(separator) + "\n").collect()
    }

    pub(crate) fn csv(&self) -> String {
        self.joined(",")
    }
}
