//! Where a function's labels and loops lie.

use crate::ir::{Function, LabelId, Node};

pub(crate) struct Layout {
    labels: Vec<usize>,
    /// For the start of a loop, its end, and the reverse.
    partners: Vec<usize>,
}

impl Layout {
    pub fn new(function: &Function) -> Self {
        let mut layout = Layout {
            labels: vec![0; function.label_count],
            partners: vec![0; function.nodes.len()],
        };
        let mut open = Vec::new();
        for (position, node) in function.nodes.iter().enumerate() {
            match node {
                Node::Label { label, .. } => layout.labels[label.index()] = position,
                Node::LoopStart { .. } => open.push(position),
                Node::LoopEnd { .. } => {
                    let start = open.pop().expect("loops nest");
                    (layout.partners[start], layout.partners[position]) = (position, start);
                }
                _ => {}
            }
        }
        layout
    }

    pub fn label(&self, label: LabelId) -> usize {
        self.labels[label.index()]
    }

    pub fn loop_end(&self, start: usize) -> usize {
        self.partners[start]
    }

    /// The labels beyond the loop at `start` that its body branches to, once for each branch.
    pub fn exits<'a>(
        &'a self,
        function: &'a Function,
        start: usize,
    ) -> impl Iterator<Item = LabelId> + 'a {
        let end = self.loop_end(start);
        function.nodes[start..end]
            .iter()
            .filter_map(move |node| match node {
                Node::Branch { label, .. } if self.label(*label) > end => Some(*label),
                _ => None,
            })
    }
}
