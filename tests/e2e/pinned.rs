//! The default method's whole result, to the bit, for each family and design on a narrow, a wide and a tall table.
//!
//! If one must change, raise `bartsel_inference::VERSION`. `BARTSEL_REPIN=1` then rewrites `tests/pinned/`.

use crate::support::{Random, Sandbox, Sheet, fixture, names};

const JOBS: [(&str, &str); 13] = [
    ("normal", "--response amount"),
    ("skewed", "--response cost"),
    ("binary", "--response sick"),
    ("counts", "--response visits --family counts"),
    ("ordinal", "--response grade --levels low,mid,high"),
    ("classes", "--response grade"),
    ("survival", "--response time --event died"),
    ("weights", "--response amount --weights weight"),
    ("rates", "--response visits --exposure weight"),
    ("sampling", "--response sick --weights weight --weights-are sampling"),
    ("treatment", "--response amount --treatment died"),
    ("covariates", "--response amount --adjust age"),
    ("subjects", "--response amount --subject person"),
];

/// Every response follows a line, a product and a category, beside a near copy and some blanks.
fn table(rows: usize, idle: usize) -> Sheet {
    let idle_names: String = (0..idle).map(|place| format!(",x{place}")).collect();
    let header = format!("amount,cost,sick,visits,grade,time,died,weight,age,person,xa,xb,xc,xcopy,xsite{idle_names}");
    let mut row = 0;
    Sheet::generate(&header, rows, 1, |random: &mut Random| {
        let ([a, b, c, age], site, person) = ([(); 4].map(|()| random.noise()), random.below(3), row / 3);
        let y = 1.5 * a + b * c + f64::from(site) + 0.3 * (age + f64::from(person % 3)) + 0.5 * random.noise();
        let (cost, limit) = ((1.0 + y / 16.0).powi(16), 20.0 * random.uniform());
        let grade = ["low", "mid", "high"][usize::from(y > 0.5) + usize::from(y > 2.0)];
        let responses = format!("{y:.3},{cost:.3},{},{:.0},{grade}", y > 1.0, cost.min(30.0));
        let design = format!("{:.3},{},{},{age:.2},p{person}", cost.min(limit), cost < limit, 1 + random.below(3));
        let b = if random.below(20) == 0 { "NA".into() } else { format!("{b:.3}") };
        let copy = a + 0.1 * random.noise();
        let idle: String = (0..idle).map(|_| format!(",{}", random.below(10))).collect();
        row += 1;
        format!("{responses},{design},{a:.3},{b},{c:.3},{copy:.3},s{site}{idle}")
    })
}

fn check(shape: &str, table: Sheet) {
    let sandbox = Sandbox::with(table.csv());
    let pin = |(name, flags): (&str, &str)| {
        let mut result =
            sandbox.json(&format!("select data.csv --include 'x*' {flags} --chains 2 --burn-in 60 --draws 40"));
        result["version"].take();
        let digest = blake3::hash(result.to_string().as_bytes()).to_hex();
        format!("{name} {} {}\n", &digest[..16], names(&result["selected"]).join(","))
    };
    let (found, file) = (JOBS.map(pin).concat(), fixture(&format!("pinned/{shape}.txt")));
    if std::env::var_os("BARTSEL_REPIN").is_some() {
        std::fs::write(&file, &found).unwrap();
    }
    assert_eq!(found, std::fs::read_to_string(file).unwrap());
}

#[test]
fn on_a_narrow_table() {
    check("narrow", table(240, 10));
}

#[test]
fn on_a_wide_table() {
    check("wide", table(120, 1100));
}

#[test]
fn on_a_tall_table() {
    check("tall", table(2100, 2));
}
