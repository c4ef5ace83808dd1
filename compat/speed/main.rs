//! Published users of rayon, at work. `scripts/speed crates` builds this on rayon and on the patch.
//!
//! With a folder it lists the workloads. With a name too, it prints one's seconds and a digest of
//! its output.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use ark_bls12_381::Fr;
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use ndarray::{Array2, Zip, s};

const SAMPLE: Duration = Duration::from_millis(150);

const WORKLOADS: &[(&str, fn(&str))] = &[
    ("blake3, 128 KiB", |_| hash(128 << 10)),
    ("blake3, 16 MiB", |_| hash(16 << 20)),
    ("ndarray, a stencil on 100 × 100", |_| stencil(100)),
    ("ndarray, a stencil on 1,000 × 1,000", |_| stencil(1000)),
    ("ark-poly, an FFT of 2^8", |_| fft(1 << 8)),
    ("ark-poly, an FFT of 2^14", |_| fft(1 << 14)),
    ("jpeg-decoder, 128 × 128", |_| decode(128)),
    ("jpeg-decoder, 1,024 × 1,024", |_| decode(1024)),
    ("jwalk, the folder", |folder| report(|| walk(folder))),
    ("oxipng, eight of its files", optimize),
];

fn report<R: Hash>(mut work: impl FnMut() -> R) {
    let mut digest = DefaultHasher::new();
    work().hash(&mut digest);
    // A program's first moments are not what is compared.
    let [_, seconds] = [(); 2].map(|()| {
        let (start, mut runs) = (Instant::now(), 0);
        while start.elapsed() < SAMPLE {
            std::hint::black_box(work());
            runs += 1;
        }
        start.elapsed().as_secs_f64() / f64::from(runs)
    });
    println!("{seconds} {:x}", digest.finish());
}

fn noise(index: usize) -> u8 {
    ((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8
}

fn hash(len: usize) {
    let bytes: Vec<_> = (0..len).map(noise).collect();
    report(|| blake3::Hasher::new().update_rayon(&bytes).finalize());
}

fn stencil(side: usize) {
    let grid = Array2::from_shape_fn((side, side), |(y, x)| f64::from(noise(y * side + x)));
    let mut next = Array2::zeros((side - 2, side - 2));
    let mut is_first = true;
    report(|| {
        Zip::from(&mut next)
            .and(grid.slice(s![..-2, 1..-1]))
            .and(grid.slice(s![2.., 1..-1]))
            .and(grid.slice(s![1..-1, ..-2]))
            .and(grid.slice(s![1..-1, 2..]))
            .par_for_each(|out, up, down, left, right| *out = (up + down + left + right) / 4.0);
        std::mem::take(&mut is_first).then(|| next.mapv(f64::to_bits))
    });
}

fn fft(len: usize) {
    let coefficients: Vec<_> = (0..len).map(|index| Fr::from(noise(index))).collect();
    let domain = Radix2EvaluationDomain::<Fr>::new(len).unwrap();
    report(|| domain.fft(&coefficients));
}

fn decode(side: u16) {
    let width = usize::from(side) * 3;
    let pixel = |index: usize| (index % width / 8 + index / width) as u8 ^ noise(index) >> 5;
    let (pixels, mut file): (Vec<_>, _) = ((0..width * width / 3).map(pixel).collect(), Vec::new());
    let encoder = jpeg_encoder::Encoder::new(&mut file, 85);
    encoder.encode(&pixels, side, side, jpeg_encoder::ColorType::Rgb).unwrap();
    report(|| jpeg_decoder::Decoder::new(&file[..]).decode().unwrap());
}

fn walk(folder: &str) -> Vec<PathBuf> {
    jwalk::WalkDir::new(folder).sort(true).into_iter().map(|entry| entry.unwrap().path()).collect()
}

fn optimize(folder: &str) {
    let paths = walk(folder).into_iter().filter(|path| path.extension() == Some("png".as_ref()));
    let files: Vec<_> = paths.take(8).map(|path| std::fs::read(path).unwrap()).collect();
    assert!(!files.is_empty(), "{folder} has no PNG files");
    let optimize =
        |file: &Vec<u8>| oxipng::optimize_from_memory(file, &Default::default()).unwrap();
    report(|| files.iter().map(optimize).collect::<Vec<_>>());
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    for (name, run) in WORKLOADS {
        match &arguments[..] {
            [folder, wanted] if wanted == name => run(folder),
            [_, _] => {}
            _ => println!("{name}"),
        }
    }
}
