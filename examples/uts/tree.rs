//! The trees of Olivier and others, "UTS: An Unbalanced Tree Search Benchmark" (2006).

use sha1::{Digest, Sha1};

#[derive(Clone, Copy)]
enum Shape {
    /// Above `depth`, the number of children is geometric with this mean.
    Geometric { mean: f64, depth: u32 },
    /// The root has `first` children. Any other node has `children` with probability `odds`.
    Binomial { first: u32, odds: f64, children: u32 },
}

/// One of the standard trees, with its published size.
pub struct Tree {
    pub name: &'static str,
    pub published: Counts,
    shape: Shape,
    seed: u32,
}

pub const TREES: [Tree; 4] = [
    Tree {
        name: "T1",
        published: Counts { nodes: 4_130_071, leaves: 3_305_118, depth: 10 },
        shape: Shape::Geometric { mean: 4.0, depth: 10 },
        seed: 19,
    },
    Tree {
        name: "T3",
        published: Counts { nodes: 4_112_897, leaves: 3_599_034, depth: 1572 },
        shape: Shape::Binomial { first: 2000, odds: 0.124875, children: 8 },
        seed: 42,
    },
    Tree {
        name: "T1L",
        published: Counts { nodes: 102_181_082, leaves: 81_746_377, depth: 13 },
        shape: Shape::Geometric { mean: 4.0, depth: 13 },
        seed: 29,
    },
    Tree {
        name: "T3L",
        published: Counts { nodes: 111_345_631, leaves: 89_076_904, depth: 17_844 },
        shape: Shape::Binomial { first: 2000, odds: 0.200014, children: 5 },
        seed: 7,
    },
];

pub struct Node {
    state: [u8; 20],
    depth: u32,
}

impl Node {
    fn hashed(prefix: &[u8], number: u32, depth: u32) -> Self {
        let state = Sha1::new().chain_update(prefix).chain_update(number.to_be_bytes()).finalize();
        Self { state: state.into(), depth }
    }

    pub fn child(&self, index: u32) -> Self {
        Self::hashed(&self.state, index, self.depth + 1)
    }

    /// The node's random number, from 0 up to 1.
    fn draw(&self) -> f64 {
        let [.., a, b, c, d] = self.state;
        f64::from(u32::from_be_bytes([a & 0x7f, b, c, d])) / f64::from(1u32 << 31)
    }
}

impl Tree {
    pub fn root(&self) -> Node {
        Node::hashed(&[0; 16], self.seed, 0)
    }

    pub fn children(&self, node: &Node) -> u32 {
        match self.shape {
            Shape::Geometric { mean, depth } if node.depth < depth => {
                let p = 1.0 / (1.0 + mean);
                (((1.0 - node.draw()).ln() / (1.0 - p).ln()) as u32).min(100)
            }
            Shape::Binomial { first, .. } if node.depth == 0 => first,
            Shape::Binomial { odds, children, .. } if node.draw() < odds => children,
            _ => 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    pub nodes: u64,
    pub leaves: u64,
    pub depth: u32,
}

impl Counts {
    /// The counts of one node, without its descendants.
    pub fn of(node: &Node, children: u32) -> Self {
        Self { nodes: 1, leaves: u64::from(children == 0), depth: node.depth }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            nodes: self.nodes + other.nodes,
            leaves: self.leaves + other.leaves,
            depth: self.depth.max(other.depth),
        }
    }
}
