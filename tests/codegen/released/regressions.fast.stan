// A cost-effectiveness model of cost0 (the cost) and qaly (the effect), written by ceadsl.
// Names end in _c for the cost and _e for the effect, and then in a hurdle's value.
// Arms: 1 is usual; 2 is new. The first is the comparator.
//
// Edit it as you like, and fit it with `ceadsl run --code`. It must define mu_c and mu_e, the
// arms' means. When you change a prior's limits, change those of its parameter too.

data {
  int n_arms;  // number of arms

  // A value for each arm
  vector[n_arms] observed_e;  // each arm's observed mean of qaly

  real alpha_e_centre;  // a rough value of alpha_e, from the data
  real b_age_e_scale;  // a large change in b_age_e, from the data
  real b_sex_M_e_scale;  // a large change in b_sex_M_e, from the data
  int n_e;  // number of patients
  array[n_e] int arm_e;  // each patient's arm
  vector[n_e] x_age_e;  // age, less its mean of 61.475
  vector[n_e] x_sex_M_e;  // sex = M, less its mean of 0.4875
  vector[n_e] y_e;  // qaly
  real alpha_c_centre;  // a rough value of alpha_c, from the data
  real b_age_c_scale;  // a large change in b_age_c, from the data
  real given_c_scale;  // a large change in given_c, from the data
  real b_age_c0_scale;  // a large change in b_age_c0, from the data
  int n_c0;  // number of patients
  array[n_c0] int arm_c0;  // each patient's arm
  vector[n_c0] x_age_c0;  // age, less its mean of 61.475
  array[n_c0] int at_c0;  // 1 where cost0 is 0
  int n_c;  // number of patients whose cost0 is known and not 0
  array[n_c] int arm_c;  // each patient's arm
  vector[n_c] x_age_c;  // age, less its mean of 61.475
  vector[n_c] other_effect_c;  // qaly
  vector[n_c] y_c;  // cost0
  int n_profiles;  // number of patients to simulate
  vector[n_profiles] profile_age;  // age, less its mean of 61.475
  vector[n_profiles] profile_sex_M;  // sex = M, less its mean of 0.4875
  vector[n_profiles] share;  // each profile's share of the patients
}

parameters {
  // An offset and a multiplier only help the sampler. They are no part of the prior.

  // The effect
  vector[n_arms] alpha_e;  // intercept of logit(mean effect)
  real<multiplier=b_age_e_scale> b_age_e;  // slope on age
  real<multiplier=b_sex_M_e_scale> b_sex_M_e;  // slope on sex = M
  vector<lower=0>[n_arms] precision_e;  // precision of the beta distribution

  // The cost
  // intercept of log(mean cost away from the hurdle), at the observed mean effect
  vector[n_arms] alpha_c_observed;
  real<multiplier=b_age_c_scale> b_age_c;  // slope on age
  vector<multiplier=given_c_scale>[n_arms] given_c;  // slope on the effect
  vector[n_arms] alpha_c0;  // intercept of logit(P(cost = 0))
  real<multiplier=b_age_c0_scale> b_age_c0;  // slope on age
  vector<lower=0>[n_arms] shape_c;  // shape of the gamma distribution
}

model {
  // The effect: priors
  alpha_e ~ normal(alpha_e_centre, 2.5);  // default prior: normal(0.66, 2.5)
  b_age_e ~ normal(0, 2.5 * b_age_e_scale);  // default prior: normal(0, 0.244)
  b_sex_M_e ~ normal(0, 2.5 * b_sex_M_e_scale);  // default prior: normal(0, 5)
  precision_e ~ lognormal(log(10), 2.5);  // default prior

  // The cost: priors
  alpha_c_observed ~ normal(alpha_c_centre, 5);  // default prior: normal(6.47, 5)
  b_age_c ~ normal(0, 2.5 * b_age_c_scale);  // default prior: normal(0, 0.244)
  given_c ~ normal(0, 2.5 * given_c_scale);  // default prior: normal(0, 17.25)
  alpha_c0 ~ cauchy(0, 2.5);  // default prior
  b_age_c0 ~ normal(0, 2.5 * b_age_c0_scale);  // default prior: normal(0, 0.244)
  shape_c ~ lognormal(0, 2.5);  // default prior

  // The effect: beta distribution
  vector[n_e] m_e = inv_logit(alpha_e[arm_e] + b_age_e * x_age_e + b_sex_M_e * x_sex_M_e);
  y_e ~ beta(m_e .* precision_e[arm_e], (1 - m_e) .* precision_e[arm_e]);

  // The cost: whether it is exactly 0
  vector[n_c0] log_odds_c0 = alpha_c0[arm_c0] + b_age_c0 * x_age_c0;
  at_c0 ~ bernoulli_logit(log_odds_c0);

  // The cost, away from the hurdle: gamma distribution
  vector[n_c] m_c = exp(alpha_c_observed[arm_c] + b_age_c * x_age_c
      + given_c[arm_c] .* (other_effect_c - observed_e[arm_c]));
  y_c ~ gamma(shape_c[arm_c], shape_c[arm_c] ./ m_c);
}

generated quantities {
  // Each arm's means, had every patient been in it. New patients are simulated, each with the
  // covariates of one in the trial, and their expected values are averaged. If you change the
  // likelihood, change these to match.
  vector[n_arms] mu_e;  // mean effect
  vector[n_arms] p_c0;  // probability that the cost is 0
  vector[n_arms] mu_c;  // mean cost
  vector[n_arms] alpha_c;  // the intercept at the arm's mean effect
  for (t in 1:n_arms) {
    vector[n_profiles] expected_e_new;
    vector[n_profiles] probability_c0_new;
    vector[n_profiles] expected_c_new;
    for (j in 1:n_profiles) {
      real m_e_new = inv_logit(alpha_e[t] + b_age_e * profile_age[j]
          + b_sex_M_e * profile_sex_M[j]);
      expected_e_new[j] = m_e_new;
      real draw_e_new = beta_rng(m_e_new * precision_e[t], (1 - m_e_new) * precision_e[t]);
      probability_c0_new[j] = inv_logit(alpha_c0[t] + b_age_c0 * profile_age[j]);
      real m_c_new = exp(alpha_c_observed[t] + b_age_c * profile_age[j]
          + given_c[t] * (draw_e_new - observed_e[t]));
      expected_c_new[j] = (1 - probability_c0_new[j]) * m_c_new;
    }
    mu_e[t] = dot_product(share, expected_e_new);
    p_c0[t] = dot_product(share, probability_c0_new);
    mu_c[t] = dot_product(share, expected_c_new);
    alpha_c[t] = alpha_c_observed[t] + given_c[t] * (mu_e[t] - observed_e[t]);
  }
}
