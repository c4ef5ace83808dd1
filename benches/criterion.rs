//! Every workload and contender under criterion. `compare` gives the ratios more reliably.

mod suite;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};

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

fn brief() -> Criterion {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    criterion.measurement_time(Duration::from_secs(1))
}

criterion_group! { name = benches; config = brief(); targets = all }
criterion_main!(benches);
