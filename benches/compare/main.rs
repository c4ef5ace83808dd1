//! `cargo bench --bench compare -- [FILTER]...`: ratios to each peer, from alternating runs.

mod measure;
#[path = "../suite/mod.rs"]
mod suite;

use suite::Contender;

fn main() {
    let filters: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    for workload in suite::workloads() {
        if filters.is_empty() || filters.iter().any(|filter| workload.name.contains(filter)) {
            let all = measure::alternate((workload.contenders)());
            print!("{:28}", workload.name);
            for series in &all {
                print!(
                    " | {} {:.1?} ({:.2})",
                    series.name,
                    std::time::Duration::from_secs_f64(series.median()),
                    all[0].ratio_to(series)
                );
            }
            println!();
        }
    }
}
