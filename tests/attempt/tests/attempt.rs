//! Every property holds in every scenario, and some property fails once any one rule is taken out.

use camel_attempt::{Damage, Rule, Scenario};
use camel_protocol::Role::{self, S1, S2, S3};

const PLAIN: Scenario =
    Scenario { stores_output: true, budget: 2, liar: None, damage: Damage::None, faults: 3, without: None };

fn holds_with(liar: Option<Role>) {
    let restored = Role::ALL.into_iter().filter(|&role| Some(role) != liar).map(Damage::Restored);
    for damage in [Damage::None, Damage::Recovered].into_iter().chain(restored) {
        for (stores_output, budget) in [(true, 1), (true, 2), (false, 1), (false, 2)] {
            let scenario = Scenario { stores_output, budget, liar, damage, ..PLAIN };
            let findings = scenario.explore();
            println!("{} states in {scenario:?}", findings.states);
            assert!(findings.failure.is_none(), "{scenario:?}: {:#?}", findings.failure);
        }
    }
}

#[test]
fn every_property_holds_with_honest_servers() {
    holds_with(None);
}

#[test]
fn every_property_holds_whatever_s1_says() {
    holds_with(Some(S1));
}

#[test]
fn every_property_holds_whatever_s2_says() {
    holds_with(Some(S2));
}

#[test]
fn every_property_holds_whatever_s3_says() {
    holds_with(Some(S3));
}

#[test]
fn each_rule_is_needed() {
    let lying = |liar| Scenario { liar: Some(liar), ..PLAIN };
    let restored = Scenario { damage: Damage::Restored(S2), ..lying(S1) };
    for (rule, scenario, property) in [
        (Rule::HoldersRefuseUsedNames, lying(S3), "no name is checked after it is used"),
        (Rule::HoldersRefuseUsedNames, lying(S3), "no name is opened twice"),
        (Rule::DealerRefusesUsedNames, restored, "no name is checked after it is used"),
        (Rule::DealerRefusesUsedNames, restored, "no name is opened twice"),
        (Rule::ChargeBeforeOpening, lying(S2), "no name is opened uncharged"),
        (Rule::WaitForClearance, lying(S1), "no name is opened uncharged"),
        (Rule::StoredOutputNeedsClearance, lying(S1), "no name is opened uncharged"),
        (Rule::ClearOnlyWhatIsStored, PLAIN, "crashes lose nobody"),
        (Rule::KeepToBudget, Scenario { budget: 1, ..lying(S3) }, "no more is opened than the budget"),
        (Rule::Reconcile, PLAIN, "honest servers finish"),
        (Rule::RecoveryMerges, Scenario { damage: Damage::Recovered, ..lying(S1) }, "no name is opened twice"),
    ] {
        assert!(Scenario { without: Some(rule), ..scenario }.breaks(property), "without {rule:?}, {property}");
    }
}
