//! The results as Markdown.

use std::fmt;
use std::time::Duration;

/// The variant that runs without the process-wide barrier.
pub const FENCED: &str = "always fenced";
/// Ratios within this band are noise: it is what rayon reads against itself.
pub const LEVEL: std::ops::RangeInclusive<f64> = 0.95..=1.06;
/// The contenders that get a column of their own.
const COLUMNS: [&str; 4] = ["rayon", "chili", "forte", "serial"];

/// One of purloin's ways of doing a workload, against every peer.
pub struct Row {
    pub workload: String,
    /// Empty for the plain way.
    pub variant: String,
    pub seconds: f64,
    /// Each peer's cost over purloin's.
    pub ratios: Vec<(String, f64)>,
}

impl Row {
    pub fn label(&self) -> String {
        match self.variant.as_str() {
            "" => self.workload.clone(),
            variant => format!("{} ({variant})", self.workload),
        }
    }

    pub fn ratio(&self, peer: &str) -> Option<f64> {
        self.ratios.iter().find(|(name, _)| name == peer).map(|&(_, ratio)| ratio)
    }

    pub fn encode(&self) -> String {
        let ratios: String =
            self.ratios.iter().map(|(peer, ratio)| format!("\t{peer}={ratio}")).collect();
        format!("{}\t{}\t{}{ratios}", self.workload, self.variant, self.seconds)
    }

    pub fn decode(line: &str) -> Option<Self> {
        let mut fields = line.split('\t');
        let (workload, variant) = (fields.next()?.into(), fields.next()?.into());
        let seconds = fields.next()?.parse().ok()?;
        let ratio = |field: &str| {
            let (peer, ratio) = field.split_once('=')?;
            Some((peer.into(), ratio.parse().ok()?))
        };
        Some(Self { workload, variant, seconds, ratios: fields.map(ratio).collect::<Option<_>>()? })
    }
}

pub fn figure(ratio: f64) -> String {
    let decimals = if ratio >= 10.0 {
        0
    } else if ratio >= 0.1 {
        2
    } else {
        3
    };
    format!("{ratio:.decimals$}")
}

fn cell(ratio: f64) -> String {
    if ratio < *LEVEL.start() { format!("**{}** ▼", figure(ratio)) } else { figure(ratio) }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = self.label().replace('<', "\\<");
        write!(f, "| {label} | {:.1?} |", Duration::from_secs_f64(self.seconds))?;
        for peer in COLUMNS {
            write!(f, " {} |", self.ratio(peer).map(cell).unwrap_or_default())?;
        }
        let others = self.ratios.iter().filter(|(peer, _)| !COLUMNS.contains(&peer.as_str()));
        let others: Vec<_> =
            others.map(|(peer, ratio)| format!("`{peer}` {}", cell(*ratio))).collect();
        write!(f, " {} |", others.join(", "))
    }
}

fn machine() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let (arch, os) = (std::env::consts::ARCH, std::env::consts::OS);
    let model = model.map_or(arch, |(_, model)| model);
    let rustc = std::process::Command::new("rustc").arg("-V").output().map(|it| it.stdout);
    let rustc = String::from_utf8(rustc.unwrap_or_default()).unwrap_or_default();
    let rustc: Vec<_> = rustc.split(' ').take(2).collect();
    format!("{} threads of {model}, {os}, {}", purloin::current_num_threads(), rustc.join(" "))
}

pub fn page(rows: &[Row]) -> String {
    let rows: String = rows.iter().map(|row| format!("{row}\n")).collect();
    format!(
        "# Benchmarks\n\n\
         `cargo bench --bench compare` writes this page; [Performance](performance.md) gives the method.\n\
         Machine: {}.\n\n\
         A ratio is the peer's cost over purloin's, so more is better. From {} to {} is level, and\n\
         ▼ marks anything less. *lazy* is `join_lazy`, *any* is `Waiting::Any`, and *{FENCED}* is\n\
         `PURLOIN_MEMBARRIER=0`.\n\n\
         | workload | purloin | {} | others |\n|---|--:|--:|--:|--:|--:|---|\n{rows}\n\
         ![Ratios to rayon](against-rayon.svg)\n\n\
         ![Ratios to the fastest peer](against-the-best.svg)\n",
        machine(),
        LEVEL.start(),
        LEVEL.end(),
        COLUMNS.join(" | "),
    )
}
