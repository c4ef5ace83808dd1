//! Every workload and contender under criterion. `compare` gives the ratios more reliably.

mod suite;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};

fn all(criterion: &mut Criterion) {
    for workload in suite::workloads() {
        let mut group = criterion.benchmark_group(workload.name);
        group.sampling_mode(SamplingMode::Flat);
        for mut contender in (workload.contenders)() {
            if contender.name != suite::IDEAL {
                group.bench_function(contender.name, |bencher| {
                    bencher.iter_custom(&mut contender.run)
                });
            }
        }
        group.finish();
    }
}

fn main() {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
    all(&mut criterion);
    criterion.final_summary();
}
